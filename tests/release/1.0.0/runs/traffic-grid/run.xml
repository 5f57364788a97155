<?xml version="1.0" encoding="UTF-8"?>
<!-- Written by ebb 1.0.0. -->
<run model="traffic" format="1">
  <option name="seed" value="1"/>
  <option name="json" value="report.json"/>
  <option name="grid" value="4"/>
  <option name="commuters" value="40"/>
</run>
