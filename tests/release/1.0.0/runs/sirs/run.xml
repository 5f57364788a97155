<?xml version="1.0" encoding="UTF-8"?>
<!-- Written by ebb 1.0.0. -->
<run model="sirs" format="1">
  <option name="end" value="4"/>
  <option name="seed" value="1"/>
  <option name="json" value="report.json"/>
  <option name="agents" value="18"/>
  <option name="regions" value="2"/>
  <option name="start-infected" value="0.4"/>
  <option name="infection" value="1"/>
  <option name="rewiring" value="0.5"/>
  <option name="migration" value="0.5"/>
</run>
