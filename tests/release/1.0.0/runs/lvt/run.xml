<?xml version="1.0" encoding="UTF-8"?>
<!-- Written by ebb 1.0.0. -->
<run model="lvt" format="1">
  <option name="end" value="40"/>
  <option name="seed" value="1"/>
  <option name="json" value="report.json"/>
  <option name="lps" value="6"/>
  <option name="p" value="0.4"/>
  <option name="runs" value="2"/>
  <option name="warmup" value="10"/>
</run>
