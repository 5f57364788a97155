<?xml version="1.0" encoding="UTF-8"?>
<!-- Written by ebb 1.0.0. -->
<run model="traffic" format="1">
  <option name="seed" value="1"/>
  <option name="json" value="report.json"/>
  <option name="network" value="net.tntp"/>
  <option name="demand" value="trips.tntp"/>
  <option name="routes" value="equilibrium"/>
  <option name="flow-factor" value="0.01"/>
  <option name="demand-scale" value="0.01"/>
  <option name="spread" value="20m"/>
</run>
