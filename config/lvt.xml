<?xml version="1.0" encoding="UTF-8"?>
<!-- The profile of local virtual times on a small world. See docs/lvt.md. -->
<run model="lvt" format="1">
  <!-- Processes in the ring, and links added for each; 0 is the plain ring. -->
  <option name="lps" value="1000"/>
  <option name="p" value="0.1"/>
  <!-- The growth rate. At 1 nothing is rolled back; below about 0.2 the profile stands still. -->
  <option name="q" value="0.5"/>
  <!-- Runs to average over. They are spread over the ranks. -->
  <option name="runs" value="12"/>
  <!-- Steps 1001 to 2000 are measured. -->
  <option name="warmup" value="1000"/>
  <option name="end" value="2000"/>
</run>
