<?xml version="1.0" encoding="UTF-8"?>
<!-- Written by ebb 1.0.0. -->
<run model="dragonfly" format="1">
  <option name="seed" value="1"/>
  <option name="json" value="report.json"/>
  <option name="p" value="1"/>
  <option name="h" value="1"/>
  <option name="global-latency" value="20"/>
  <option name="buffer" value="2"/>
  <option name="messages" value="messages.csv"/>
</run>
