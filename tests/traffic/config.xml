<?xml version="1.0" encoding="UTF-8"?>
<config>
  <module name="network"><param name="inputNetworkFile" value="line.xml"/></module>
  <module name="plans"><param name="inputPlansFile" value="line_plans.xml"/></module>
  <module name="facilities"><param name="inputFacilitiesFile" value="facilities.xml"/></module>
  <module name="vehicles"><param name="vehiclesFile" value="vehicles.xml"/></module>
  <module name="qsim">
    <param name="mainMode" value="car,truck"/>
    <param name="vehiclesSource" value="modeVehicleTypesFromVehiclesData"/>
    <param name="flowCapacityFactor" value="1.0"/>
    <param name="linkDynamics" value="FIFO"/>
    <param name="endTime" value="undefined"/>
  </module>
  <module name="routing">
    <parameterset type="teleportedModeParameters">
      <param name="mode" value="walk"/>
      <param name="beelineDistanceFactor" value="1.5"/>
      <param name="teleportedModeSpeed" value="1.5"/>
    </parameterset>
  </module>
</config>
