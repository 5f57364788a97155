<?xml version="1.0" encoding="UTF-8"?>
<vehicleDefinitions xmlns="http://www.matsim.org/files/dtd">
  <vehicleType id="car"/>
  <vehicleType id="truck">
    <maximumVelocity meterPerSecond="5"/>
    <passengerCarEquivalents pce="3"/>
  </vehicleType>
  <vehicleType id="slow"><maximumVelocity meterPerSecond="4"/></vehicleType>
  <vehicle id="lorry" type="slow"/>
</vehicleDefinitions>
