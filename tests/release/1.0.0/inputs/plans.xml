<?xml version="1.0" encoding="UTF-8"?>
<population>
  <person id="0"><plan>
    <activity type="h" link="ab" end_time="10"/><leg mode="car"><route type="links">ab bc cd de</route></leg>
    <activity type="w" link="de" max_dur="30"/><leg mode="walk"/><activity type="h" link="ab"/>
  </plan></person>
  <person id="1"><plan>
    <activity type="h" link="ab" end_time="16"/><leg mode="car"><route type="links">ab bd de</route></leg>
    <activity type="w" link="de" max_dur="30"/><leg mode="car"/><activity type="h" link="ab"/>
  </plan></person>
  <person id="2"><plan>
    <activity type="h" link="ab" end_time="22"/><leg mode="car"><route type="links">ab bd de</route></leg>
    <activity type="w" link="de" max_dur="30"/><leg mode="car"/><activity type="h" link="ab"/>
  </plan></person>
  <person id="3"><plan>
    <activity type="h" link="ab" end_time="28"/><leg mode="car"><route type="links">ab bc cd de</route></leg>
    <activity type="w" link="de" max_dur="30"/><leg mode="car"/><activity type="h" link="ab"/>
  </plan></person>
  <person id="4"><plan>
    <activity type="h" link="ab" end_time="34"/><leg mode="car"><route type="links">ab bd de</route></leg>
    <activity type="w" link="de" max_dur="30"/><leg mode="walk"/><activity type="h" link="ab"/>
  </plan></person>
  <person id="5"><plan>
    <activity type="h" link="ab" end_time="40"/><leg mode="car"><route type="links">ab bd de</route></leg>
    <activity type="w" link="de" max_dur="30"/><leg mode="car"/><activity type="h" link="ab"/>
  </plan></person>
  <person id="6"><plan>
    <activity type="h" link="ab" end_time="46"/><leg mode="car"><route type="links">ab bc cd de</route></leg>
    <activity type="w" link="de" max_dur="30"/><leg mode="car"/><activity type="h" link="ab"/>
  </plan></person>
  <person id="7"><plan>
    <activity type="h" link="ab" end_time="52"/><leg mode="car"><route type="links">ab bd de</route></leg>
    <activity type="w" link="de" max_dur="30"/><leg mode="car"/><activity type="h" link="ab"/>
  </plan></person>
  <person id="8"><plan>
    <activity type="h" link="ab" end_time="58"/><leg mode="car"><route type="links">ab bd de</route></leg>
    <activity type="w" link="de" max_dur="30"/><leg mode="walk"/><activity type="h" link="ab"/>
  </plan></person>
  <person id="9"><plan>
    <activity type="h" link="ab" end_time="64"/><leg mode="car"><route type="links">ab bc cd de</route></leg>
    <activity type="w" link="de" max_dur="30"/><leg mode="car"/><activity type="h" link="ab"/>
  </plan></person>
  <person id="10"><plan>
    <activity type="h" link="ab" end_time="70"/><leg mode="car"><route type="links">ab bd de</route></leg>
    <activity type="w" link="de" max_dur="30"/><leg mode="car"/><activity type="h" link="ab"/>
  </plan></person>
  <person id="11"><plan>
    <activity type="h" link="ab" end_time="76"/><leg mode="car"><route type="links">ab bd de</route></leg>
    <activity type="w" link="de" max_dur="30"/><leg mode="car"/><activity type="h" link="ab"/>
  </plan></person>
</population>
