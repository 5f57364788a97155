<?xml version="1.0" encoding="UTF-8"?>
<!-- Written by ebb 1.0.0. -->
<run model="traffic" format="1">
  <option name="seed" value="1"/>
  <option name="json" value="report.json"/>
  <option name="network" value="network.xml"/>
  <option name="demand" value="plans.xml"/>
  <option name="routes" value="equilibrium"/>
  <option name="slice" value="60"/>
</run>
