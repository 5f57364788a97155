<?xml version="1.0" encoding="UTF-8"?>
<network>
  <nodes>
    <node id="a" x="0" y="0"/>
    <node id="b" x="100" y="0"/>
    <node id="c" x="200" y="100"/>
    <node id="d" x="300" y="0"/>
    <node id="e" x="400" y="0"/>
  </nodes>
  <links capperiod="01:00:00">
    <link id="ab" from="a" to="b" length="100" freespeed="10" capacity="3600" permlanes="1"/>
    <link id="bd" from="b" to="d" length="200" freespeed="10" capacity="360" permlanes="1"/>
    <link id="bc" from="b" to="c" length="150" freespeed="10" capacity="720" permlanes="1"/>
    <link id="cd" from="c" to="d" length="150" freespeed="10" capacity="720" permlanes="1"/>
    <link id="de" from="d" to="e" length="100" freespeed="10" capacity="3600" permlanes="1"/>
    <link id="ea" from="e" to="a" length="400" freespeed="10" capacity="3600" permlanes="1"/>
  </links>
</network>
