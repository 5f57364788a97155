/* Scenarios as modellers have them, on line.xml. Unhindered, a car takes 202 s from ab to cd. */
#include "base/compress.h"
#include "traffic_support.h"

/* `trip ID MODE FROM TO [ROUTE]` and `plans` write a population, and `run` prints all that a run
 * says and writes. */
#define TOOLS                                                                                      \
    "trip() { echo \"<person id='$1'><plan><activity $3 end_time='8:00'/><leg mode='$2'>"          \
    "<route>$5</route></leg><activity $4/></plan></person>\"; }; "                                 \
    "drive() { trip \"$1\" $2 'link=\"ab\"' \"link='${3:-cd}'\" \"$4\"; }; "                       \
    "plans() { { echo '<population>'; cat; echo '</population>'; } >p.xml; }; "                    \
    "table() { printf '<END OF METADATA>\\n%%b' \"$2\" >$1; }; "                                   \
    "run() { $ebb traffic --trips-csv=t.csv --links-csv=l.csv --events-xml=e.xml --json=r.json "   \
    "\"$@\" && cat t.csv l.csv e.xml r.json; }; "                                                  \
    "drive 1 car | plans; table trips.tntp 'Origin 1\\n2 : 6;'; "
#define LINE "--network=line.xml --demand=p.xml "
#define TABLE "--network=net.tntp --demand=trips.tntp "
#define CONFIG "--scenario=config.xml "
#define TRUCKS                                                                                     \
    "{ for i in $(seq 9); do drive t$i truck cd 'ab bc cd'; done; drive c car | sed "              \
    "s/8:00/8:00:20/; } | plans"
#define SPILL                                                                                      \
    "sed -i '/id=\"cd\"/s/1000/15/; /id=\"cd\"/s/3600/60/' line.xml && "                           \
    "{ for i in $(seq 10 29); do drive $i car da 'ab bc cd da'; done; "                            \
    "drive z car bc | sed s/8:00/8:01/; } | plans"
#define QSIM(name, value)                                                                          \
    "sed -i '/FIFO/a<param name=\"" name "\" value=\"" value "\"/>' config.xml"

static const struct {
    const char *change, *options, *expected[3];
} CASES[] = {
    {"true", LINE, {"\n1,1,ab,cd,28800,29002,202,car\n"}},
    {"true", LINE "--close=bc --close-at=8:00", {",3801,car\n"}},
    {"true", LINE "--close=bc --close-at=8:00:00 --close-for=0:10", {",801,car\n"}},
    {"true", LINE "--end=30:00:00", {"\"end\": 108000"}},
    {"table net.tntp '1 2 1800 1 2 0.15 4'", TABLE "--spread=1:30", {"\n6,1,zone_1,1,4500,"}},
    {"sed -i \"s|<leg|& mode='walk' trav_time='60'/><activity link='ab' max_dur='0'/>&|\" p.xml",
     LINE,
     {",28860,29063,203,car\n"}},
    {TRUCKS, LINE "--modes=car,truck", {"\"trips\": 10", "\nc,1,ab,cd,28820,29092,272,car\n"}},
    {TRUCKS, LINE, {"\"trips\": 1,", "off the road: 9 legs by truck\n"}},
    {"sed -i '/id=\"bc\"/s/car,truck/truck/' line.xml && { drive c car; drive t truck; } | plans",
     LINE "--modes=car,truck",
     {",202,truck\n", "\nbe,B,E,28800,29700,1,", "\nbc,B,C,28800,29700,1,"}},
    {"sed -i 's|<links>|&<link id=\"stop\" from=\"E\" to=\"E\" length=\"9\" freespeed=\"9\" "
     "capacity=\"9\" permlanes=\"1\" modes=\"pt\"/>|' line.xml && "
     "trip 1 car 'link=\"stop\" x=\"500400\" y=\"5500010\"' 'link=\"cd\"' | plans",
     LINE,
     {"\n1,1,ab,cd,28800,29002,202,car\n", "nearest link that allows the mode: 1 leg\n"}},
    {"sed -i s/bus/car/ line.xml", LINE, {",403,car\n"}},
    /* A ban on a run of links holds only for those who drive all of it. */
    {"sed -i 's/bus.*]]/car\":[[\"cd\",\"da\"]]/' line.xml && "
     "{ drive 1 car cd; drive 2 car da | sed s/8:00/9:00/; } | plans",
     LINE,
     {",cd,28800,29002,202,car\n", ",da,32400,33104,704,car\n"}},
    {"sed -i \"s/ end_time='8:00'//\" p.xml", LINE, {"\"trips\": 0", "never begun", ": 1 leg\n"}},
    {"sed -i 's/modes=\"[^\"]*/modes=\"pt/' line.xml && "
     "trip 1 pt 'x=\"500100\" y=\"5500000\"' 'x=\"502900\" y=\"5500000\"' | plans",
     LINE,
     {"\"trips\": 0", "1 leg by pt\n"}},
    {"trip 1 car 'facility=\"west\"' 'facility=\"east\"' | plans",
     LINE "--facilities=facilities.xml",
     {",202,car\n"}},
    {"sed -i 's/length=\"/&0.0/' line.xml", LINE, {"warning: line.xml", "not in degrees"}},
    {"{ drive =1+1 car; drive @x car; drive -7 car; } | sed s/cd/+c/ | plans && "
     "sed -i s/cd/+c/ line.xml",
     LINE,
     {"\n'=1+1,1,ab,'+c,", "\n'@x,", "\n-7,"}},
    {"for i in $(seq 25); do drive $i car cd 'ab cd'; done | plans",
     LINE,
     {"person 10, leg 1: its route cannot be driven\nunroutable: 25 legs in all"}},
    {"table net.tntp '1 3 1800 1 2 0.15 4\\n3 2 1800 1 2 0.15 4' && "
     "printf 'Node \\tX \\tY \\t;\\n1  \\t0.5 \\t \\t0.5 \\t \\t;\\n2 \\t2.5 \\t \\t0.5\\n"
     "3 \\t1.5 \\t \\t0.9\\n' >nodes.tntp",
     TABLE "--nodes=nodes.tntp",
     {",0.5,0.5,1.5,0.9\n", ",1.5,0.9,2.5,0.5\n"}},
    {"table net.tntp '1 3 1 1 0.00000002 500000000 1\\n3 2 1 1 2 0.01 1'",
     TABLE,
     {"\"trips\": 6", "\"unfinished_trips\": 0"}},
    {"table net.tntp '1 2 1800 1 2 0.15 4\\n\\t2\\t1\\t0\\t0.0\\t\\t0.15\\t4\\t0.0\\t0\\t0\\t;'",
     TABLE,
     {"\"trips\": 6", "warning: net.tntp:3: free_flow_time is empty"}},

    /* The truck needs 200 s a link. The car is behind it, and waits 30 s for the credit it used. */
    {"true", CONFIG, {",28800,29202,402,truck\n", "\ncommuter,2,ab,cd,28820,"}},
    {"sed -i s/FIFO/PassingQ/ config.xml", CONFIG, {",28820,29023,203,car\n"}},
    {"sed -i s/modeVehicleTypesF/f/ config.xml", CONFIG, {",502,truck\n"}},
    {"mkdir in && mv *.xml in", "--scenario=in/config.xml --modes=car", {"\"trips\": 2"}},
    {"true",
     CONFIG,
     {"link=\"ab\" legMode=\"walk\" computationalRoutingMode=\"car\"",
      "\"28820.0\" type=\"travelled\" person=\"commuter\" distance=\"450.0\" mode=\"walk\""}},
    {"sed -i s/undefined/08:01:00/ config.xml",
     CONFIG,
     {"\"28860.0\" type=\"vehicle aborts\" link=\"bc\" vehicle=\"driver\"",
      "\"28860.0\" type=\"stuckAndAbort\" person=\"commuter\" link=\"bc\" legMode=\"car\""}},
    {"true",
     CONFIG "--end=12:00",
     {"\"43200.0\" type=\"stuckAndAbort\" person=\"commuter\" />\n</events>"}},
    {"true", CONFIG "--end=7:58", {"person=\"commuter\" link=\"ab\" legMode=\"walk\" />"}},
    {QSIM("trafficDynamics", "kinematicWaves") " && " QSIM("useLanes", "true"),
     CONFIG,
     {"no holes or kinematic waves: all 6 links\n", "lanes are ignored\n"}},
    {"echo '<a><link refId=\"ab\"/><link refId=\"bc\"/><link refId=\"ab\"/></a>' >s.xml && "
     "sed -i '$i<module name=\"transit\"><param name=\"useTransit\" value=\"true\"/>"
     "<param name=\"transitScheduleFile\" value=\"s.xml\"/></module>' config.xml",
     CONFIG,
     {"transit vehicles do not run: 2 links\n"}},
};

TEST_EACH(a_scenario_gives_what_the_rules_say, COUNT_OF(CASES))
{
    enter_scratch();
    const char *out = shell_ok(TOOLS "%s && run %s", CASES[_i].change, CASES[_i].options);
    for (int i = 0; i < 3 && CASES[_i].expected[i]; i++)
        EXPECT(strstr(out, CASES[_i].expected[i]), "case %d lacks '%s' in: %.1800s", _i,
               CASES[_i].expected[i], out);
}

TEST(the_stuck_time_comes_from_the_config_unless_an_option_gives_it)
{
    enter_scratch();
    const char *times = shell_ok(
        TOOLS "%s && " QSIM("stuckTime",
                            "30") " && "
                                  "z() { run --demand=p.xml \"$@\" | grep ^z | cut -d, -f7; }; "
                                  "z --network=line.xml; z --network=line.xml --stuck-time=30; "
                                  "z " CONFIG "; z " CONFIG "--stuck-time=10",
        SPILL);
    ck_assert_str_eq(times, "391\n711\n711\n391\n");
}

TEST(plans_in_another_coordinate_system_are_refused_with_both_names)
{
    enter_scratch();
    const struct outcome got =
        shell(TOOLS "{ grep EPSG line.xml | sed s/25832/4326/; "
                    "trip 1 car 'x=\"9.007\" y=\"49.65\"' 'x=\"9.035\" y=\"49.65\"'; } | plans && "
                    "$mpi 2 $ebb traffic " LINE);
    ck_assert_int_eq(got.status, 2);
    ck_assert_int_eq(count_occurrences(got.err, "EPSG:4326, but the network's are in EPSG:25832"),
                     1);
}

TEST_EACH(a_compressed_file_is_read_whole_or_refused, 2)
{
    const char *pack = _i ? "zstd" : "gzip";
    if (_i && (!COMPRESS_ZSTD || shell("command -v zstd").status)) {
        test_skip(__func__, "no zstd");
        return;
    }
    enter_scratch();
    EXPECT_CONTAINS(shell_ok(TOOLS
                             "{ head -9 line.xml | %s; tail -n +10 line.xml | %s; } >whole && "
                             "%s <net.tntp >table && run --network=whole --demand=p.xml",
                             pack, pack, pack),
                    ",202,car\n");
    /* Without its last few bytes, the text is all there and only the checksum is not. */
    for (int cut = 0; cut < 6; cut++) {
        const struct outcome got =
            shell("head -c -%d %s >cut && $ebb traffic --network=cut --inspect",
                  (int[]){1, 4, 60}[cut / 2], cut % 2 ? "whole" : "table");
        ck_assert_int_eq(got.status, 2);
        EXPECT_CONTAINS(got.err, "data is damaged or cut short");
    }
}

/* Cars, slow trucks and small bikes jam a line with a ban, and some pass others. */
TEST(mixed_traffic_is_the_same_on_any_ranks_and_after_a_resume)
{
    enter_scratch();
    shell_ok(TOOLS
             "sed -i 's/bus/truck\":[[\"be\"]],\"car/; s/car,truck/&,bike/' line.xml && "
             "sed -i 's/car,truck/&,bike/; s/FIFO/PassingQ/; /flowCap/s/1.0/0.2/' config.xml && "
             "sed -i 's|<vehicle id|<vehicleType id=\"bike\"><passengerCarEquivalents pce=\"0.3\"/>"
             "</vehicleType>&|' vehicles.xml && for i in $(seq 10 59); do for m in car truck bike; "
             "do drive $m$i $m da | sed s/8:00/8:$i/; done; done | plans");
    const char *options = "scenario=config.xml demand=p.xml storage-factor=0.02 reroute=0.5 "
                          "events-xml=e.xml output=o.txt";
    const struct sim_result expected = sim_run(&built_in_traffic, 1, 0, "%s end=33000", options);
    const char *events = shell_ok("cksum e.xml");
    shell_ok("grep -q stuckAndAbort e.xml && grep -q 'arrival.*bike' e.xml");
    const struct sim_result got = sim_run(&built_in_traffic, 3, 1, "%s end=33000 chaos=1", options);
    EXPECT_SAME_HISTORY(got, expected);
    ck_assert(got.counts.rolled_back > 0);
    ck_assert_str_eq(shell_ok("cksum e.xml"), events);
    RUN_TRAFFIC("%s end=31000.25 checkpoint=saved", options);
    const struct sim_result resumed = sim_run(&built_in_traffic, 2, 1, "resume=saved end=33000");
    EXPECT_SAME_HISTORY(resumed, expected);
    ck_assert_str_eq(shell_ok("cksum e.xml"), events);
}

/* The kernel checks the files that options name, but not those that the config does. */
TEST(a_checkpoint_notices_other_routes)
{
    enter_scratch();
    const struct outcome got = shell(
        "$ebb traffic " CONFIG "--end=8:01 --checkpoint=saved && sed -i s/bus/car/ line.xml && "
        "$ebb --resume=saved --end=inf");
    ck_assert_int_eq(got.status, 1);
    EXPECT_CONTAINS(got.err, "other links, plans or routes");
}
