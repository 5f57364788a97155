<?xml version="1.0" encoding="UTF-8"?>
<!-- PHOLD, with traffic between near LPs. Give this file to ebb's config option. Options are named
     as on the command line, which overrides them. -->
<run model="phold" format="1">
  <!-- Events at or after this time do not run. -->
  <option name="end" value="100"/>
  <option name="seed" value="1"/>

  <!-- 4,096 LPs with 16 events each keep 65,536 events pending. -->
  <option name="lps" value="4096"/>
  <option name="start-events" value="16"/>

  <!-- A quarter of the events go to an LP about 100 ids away; the rest stay with the sender. -->
  <option name="remote" value="0.25"/>
  <option name="pattern" value="gaussian"/>
  <option name="sigma" value="100"/>

  <!-- Each delay is the lookahead plus an exponential; this is the mean of the whole. -->
  <option name="lookahead" value="0.1"/>
  <option name="mean" value="1"/>
</run>
