<?xml version="1.0" encoding="UTF-8"?>
<!DOCTYPE network SYSTEM "network_v2.dtd">
<!-- From a through b to d, directly or round by c; then e, and back to a. No link leads to f. -->
<network>
  <attributes><attribute name="note" class="java.lang.String"><node id="no"/></attribute></attributes>
  <nodes>
    <node id="a" x="0" y="0"/>
    <node y="0" x="100" id="b" z="3"/>
    <node id="c" x="200" y="100"/>
    <node id="d" x="300" y="0"/>
    <node id="e" x="400" y="0"/>
    <node id="f" x="400" y="-900"/>
  </nodes>
  <links capperiod="00:30">
    <link id="ab" from="a" to="b" length="100" freespeed="10" capacity="1800" permlanes="1"/>
    <link id="slow" from="b" to="d" length="900" freespeed="10" capacity="900" permlanes="1"/>
    <link id="bd" from="b" to="d" length="200" freespeed="10" capacity="180" permlanes="1.5" modes="bus, car"/>
    <link id="ride" from="b" to="d" length="10" freespeed="10" capacity="900" permlanes="1" modes="car_passenger"/>
    <link id="bc" from="b" to="c" length="150" freespeed="10" capacity="900" permlanes="1" oneway="2"/>
    <link id="cd" from="c" to="d" length="150" freespeed="10" capacity="900" permlanes="1"/>
    <link id="de" from="d" to="e" length="100" freespeed="10" capacity="1800" permlanes="1"/>
    <link id="ea" from="e" to="a" length="400" freespeed="Infinity" capacity="1800" permlanes="1"/>
    <link id="fe" from="f" to="e" length="900" freespeed="10" capacity="900" permlanes="1"/>
  </links>
</network>
