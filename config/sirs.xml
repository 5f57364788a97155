<?xml version="1.0" encoding="UTF-8"?>
<!-- An epidemic with a small, busy region. See docs/sirs.md. -->
<run model="sirs" format="1">
  <!-- Immunity lasts one unit of time on average. -->
  <option name="end" value="10"/>

  <!-- 64 of the agents live 50 times as fast as the rest, who fill 8 regions of 512. -->
  <option name="agents" value="4160"/>
  <option name="regions" value="8"/>
  <option name="hot" value="64"/>
  <option name="hot-factor" value="50"/>

  <!-- One agent in 20 starts infected. The rate of infection is for each infected neighbour. -->
  <option name="start-infected" value="0.05"/>
  <option name="infection" value="0.5"/>
  <option name="recovery" value="1"/>

  <!-- How often an agent takes new neighbours, and how often it sets off for another region. -->
  <option name="rewiring" value="0.1"/>
  <option name="migration" value="0.01"/>
</run>
