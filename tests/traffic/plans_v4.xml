<?xml version="1.0" ?>
<!DOCTYPE plans SYSTEM "plans_v4.dtd">
<plans>
  <person id="1">
    <plan>
      <act type="h" link="ab" end_time="06:00"/>
      <leg mode="car"><route>b d</route></leg>
      <act type="w" link="de" dur="00:10"/>
      <leg mode="car"><route> </route></leg>
      <act type="w" link="de" dur="00:10"/>
      <leg mode="car"><route>e</route></leg>
      <act type="s" link="ea" dur="00:10"/>
      <leg mode="car"><route>a c</route></leg>
      <act type="s" link="cd" dur="00:10"/>
      <leg mode="car"/>
      <act type="far" link="fe"/>
    </plan>
  </person>
</plans>
