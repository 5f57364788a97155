<?xml version="1.0" encoding="UTF-8"?>
<!-- From A to D in a line, with a bottleneck from B to C that cars can avoid through E. -->
<network>
  <attributes><attribute name="coordinateReferenceSystem">EPSG:25832</attribute></attributes>
  <nodes>
    <node id="A" x="500000" y="5500000"/>
    <node id="B" x="501000" y="5500000"/>
    <node id="C" x="502000" y="5500000"/>
    <node id="D" x="503000" y="5500000"/>
    <node id="E" x="501500" y="5501000"/>
  </nodes>
  <links>
    <link id="ab" from="A" to="B" length="1000" freespeed="10" capacity="3600" permlanes="1" modes="car,truck"/>
    <link id="bc" from="B" to="C" length="1000" freespeed="10" capacity="360" permlanes="1" modes="car,truck">
      <attributes><attribute name="disallowedNextLinks">{"bus":[["cd"]]}</attribute></attributes>
    </link>
    <link id="cd" from="C" to="D" length="1000" freespeed="10" capacity="3600" permlanes="1" modes="car,truck"/>
    <link id="be" from="B" to="E" length="1500" freespeed="10" capacity="3600" permlanes="1" modes="car"/>
    <link id="ec" from="E" to="C" length="1500" freespeed="10" capacity="3600" permlanes="1" modes="car"/>
    <link id="da" from="D" to="A" length="3000" freespeed="10" capacity="3600" permlanes="1" modes="car,truck"/>
  </links>
</network>
