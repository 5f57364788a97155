<?xml version="1.0" encoding="UTF-8"?>
<facilities>
  <facility id="west" x="500500" y="5500000" linkId="ab"><activity type="depot"/></facility>
  <facility id="east" x="502900" y="5500000" linkId="cd"/>
</facilities>
