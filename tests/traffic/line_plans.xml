<?xml version="1.0" encoding="UTF-8"?>
<population>
  <person id="driver">
    <attributes><attribute name="vehicles">{"truck":"lorry"}</attribute></attributes>
    <plan>
      <activity type="depot" facility="west" end_time="08:00:00"/>
      <leg mode="truck"/>
      <activity type="shop" facility="east"/>
    </plan>
  </person>
  <person id="commuter">
    <plan>
      <activity type="home" x="500100" y="5500000" end_time="07:55:20"/>
      <leg mode="walk"><attributes><attribute name="routingMode">car</attribute></attributes></leg>
      <activity type="car interaction" x="500400" y="5500000" max_dur="0"/>
      <leg mode="car"/>
      <activity type="work" facility="east" end_time="17:00:00"/>
      <leg mode="car"/>
      <activity type="home" link="ab"/>
    </plan>
  </person>
</population>
