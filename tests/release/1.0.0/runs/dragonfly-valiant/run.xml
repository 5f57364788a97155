<?xml version="1.0" encoding="UTF-8"?>
<!-- Written by ebb 1.0.0. -->
<run model="dragonfly" format="1">
  <option name="end" value="300"/>
  <option name="seed" value="1"/>
  <option name="json" value="report.json"/>
  <option name="p" value="1"/>
  <option name="h" value="1"/>
  <option name="global-latency" value="20"/>
  <option name="buffer" value="2"/>
  <option name="routing" value="valiant"/>
  <option name="traffic" value="transpose"/>
  <option name="load" value="0.3"/>
  <option name="message-size" value="150"/>
  <option name="warmup" value="20"/>
</run>
