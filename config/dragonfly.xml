<?xml version="1.0" encoding="UTF-8"?>
<!-- A dragonfly of your own, in nanoseconds and bytes. Give this file to ebb's config option.
     Options are named as on the command line, which overrides them. -->
<run model="dragonfly" format="1">
  <!-- Simulate 50 microseconds, and measure the last 40. -->
  <option name="end" value="50000"/>
  <option name="warmup" value="10000"/>

  <!-- 9 groups of 8 routers with 4 terminals each: 288 terminals. A group has 8 * 2 global
       links, so two of them lead to each other group. -->
  <option name="p" value="4"/>
  <option name="a" value="8"/>
  <option name="h" value="2"/>
  <option name="groups" value="9"/>

  <!-- Bytes a nanosecond: 12.5 is 100 Gbit/s. -->
  <option name="terminal-bandwidth" value="12.5"/>
  <option name="local-bandwidth" value="25"/>
  <option name="global-bandwidth" value="25"/>

  <option name="terminal-latency" value="20"/>
  <option name="local-latency" value="30"/>
  <option name="global-latency" value="300"/>
  <option name="router-delay" value="100"/>

  <!-- Each of an input's four virtual channels holds 32 packets of up to 1 KiB. -->
  <option name="packet-size" value="1K"/>
  <option name="buffer" value="32"/>

  <option name="routing" value="ugal"/>
  <option name="ugal-threshold" value="8"/>

  <!-- Every process sends to the next group, at 30% of its terminal's bandwidth. To replay a CSV
       file instead, put a messages option in place of these three. -->
  <option name="traffic" value="worst"/>
  <option name="load" value="0.3"/>
  <option name="message-size" value="4K"/>
</run>
