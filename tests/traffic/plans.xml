<?xml version="1.0" encoding="UTF-8"?>
<!DOCTYPE population SYSTEM "population_v6.dtd">
<population>
  <person id="Zoë &amp; &quot;Al&quot;, &lt;2&gt;">
    <plan selected="no"><activity type="h" facility="nowhere" end_time="1"/></plan>
    <plan selected="yes">
      <activity type="h" link="ab" end_time="00:10" max_dur="5"/>
      <leg mode="car" dep_time="9:00:00"><route type="links" trav_time="undefined">ab bc cd de</route></leg>
      <activity type="w" link="de" max_dur="00:01:00.5" end_time=""/>
      <leg mode="pt" trav_time="999"><route trav_time="00:00:30">{"line": 1}</route></leg>
      <activity type="s" link="ea" end_time="0:05"/>
      <leg mode="car"/>
      <activity type="h" link="ab" end_time="26:00:00"/>
      <leg mode="car"/>
    </plan>
  </person>
  <person id="by-place">
    <plan>
      <activity type="h" x="40" y="1" max_dur="25:00:00"/>
      <leg mode="car"/>
      <activity type="w" x="290" y="20"/>
      <leg mode="car"/>
      <activity type="h" x="40" y="1"/>
    </plan>
    <plan><activity type="h" link="ab"/></plan>
  </person>
  <person id="passenger">
    <plan>
      <activity type="h" link="ab" x="0" y="0" end_time="100"/>
      <leg mode="car_passenger"><route>ab ride de</route></leg>
      <activity type="w" link="ab" x="1000" y="0" max_dur="0"/>
      <leg mode="car"><route> </route></leg>
      <activity type="h" link="de"/>
    </plan>
  </person>
  <person id="at-home"><plan><activity type="h" link="ab"/></plan></person>
</population>
