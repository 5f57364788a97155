<?xml version="1.0" encoding="UTF-8"?>
<!-- Written by ebb 1.0.0. -->
<run model="./depots.so" format="1">
  <option name="seed" value="1"/>
  <option name="output" value="depots-output.txt"/>
  <option name="json" value="report.json"/>
  <option name="capacity" value="4K"/>
  <option name="every" value="4"/>
  <option name="pace" value="slow"/>
  <option name="stop-at" value="17"/>
  <option name="title" value="Parcels"/>
  <option name="price" value="price.txt"/>
  <option name="log" value="depots-log.txt"/>
</run>
