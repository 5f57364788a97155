<?xml version="1.0" encoding="UTF-8"?>
<!-- Written by ebb 1.0.0. -->
<run model="phold" format="1">
  <option name="end" value="30"/>
  <option name="seed" value="1"/>
  <option name="json" value="report.json"/>
  <option name="lps" value="12"/>
  <option name="start-events" value="2"/>
  <option name="remote" value="0.6"/>
  <option name="pattern" value="smallworld"/>
  <option name="links" value="0.5"/>
</run>
