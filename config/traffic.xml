<!-- A day in a generated city, with a road closed in the morning peak.
     Run it with `ebb`, giving this file as the option `config`. docs/traffic.md has all options. -->
<run model="traffic">
  <!-- 40 x 40 junctions. For a real city, name files in `network` and `demand` instead. -->
  <option name="grid" value="40"/>
  <option name="commuters" value="20000"/>

  <!-- The routes that drivers start with: given, free-flow or equilibrium. -->
  <option name="routes" value="free-flow"/>

  <!-- The expressway into the centre from the west is closed from 7:15 to 7:45. -->
  <option name="close" value="3159"/>
  <option name="close-at" value="7:15:00"/>
  <option name="close-for" value="30m"/>

  <!-- Half of the drivers learn the link times every five minutes, and may change route. -->
  <option name="reroute" value="0.5"/>
  <option name="reroute-every" value="5m"/>

  <!-- For a map, add this and then run: ebb-traffic-map links.csv map.svg
  <option name="links-csv" value="links.csv"/>
  -->
</run>
