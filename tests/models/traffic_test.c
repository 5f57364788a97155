/* Whole runs of the traffic model: the same on any ranks, and what they write. */
#include "traffic_support.h"

#define JAMMED_GRID                                                                                \
    "grid=9 commuters=500 flow-factor=0.03 storage-factor=0.05 close=141,142 close-at=7:10 "
#define FILES " trips-csv=t.csv links-csv=l.csv events-xml=e.xml output=o.txt "

static const char *const RUNS[] = {
    JAMMED_GRID "end=30000",
    JAMMED_GRID "end=30000 reroute=0.6 routes=equilibrium",
    ("network=net.tntp demand=trips.tntp demand-scale=0.2 spread=5m routes=equilibrium reroute=0.5 "
     "reroute-every=30 storage-factor=0.1"),
    "network=network.xml demand=plans.xml reroute=1 reroute-every=1h",
};

TEST_EACH(ranks_and_rollbacks_change_no_result_and_no_file, COUNT_OF(RUNS))
{
    enter_scratch();
    const char *sums = "cksum t.csv l.csv e.xml o.txt";
    const struct sim_result expected = sim_run(&built_in_traffic, 1, 0, "%s" FILES, RUNS[_i]);
    const char *expected_files = shell_ok("%s", sums);
    uint64_t undone = 0, moved = 0;
    for (int ranks = 1; ranks <= 4; ranks++) {
        const char *knobs = ranks == 1   ? "chaos=3"
                            : ranks == 2 ? "sync=conservative"
                            : ranks == 3 ? "chaos=4"
                                         : sim_run_random_knobs((uint64_t)_i);
        const struct sim_result got =
            sim_run(&built_in_traffic, ranks, 5, "%s" FILES "%s", RUNS[_i], knobs);
        EXPECT_SAME_HISTORY(got, expected);
        ck_assert_str_eq(shell_ok("%s", sums), expected_files);
        undone += got.counts.rolled_back;
        moved += got.migrations;
    }
    EXPECT(undone && (moved || _i), "nothing was undone, or no junction changed rank");
    const struct sim_result checked =
        sim_run(&built_in_traffic, 1, 0, "%s" FILES "sync=check", RUNS[_i]);
    EXPECT_SAME_HISTORY(checked, expected);
}

TEST(an_earlier_end_only_cuts_the_trips_short)
{
    enter_scratch();
    RUN_TRAFFIC(JAMMED_GRID "reroute=1 end=28000 trips-csv=part.csv");
    EXPECT_FIGURE(RUN_TRAFFIC(JAMMED_GRID "reroute=1 trips-csv=all.csv"), "count", 1000);
    shell_ok("test $(wc -l <part.csv) -gt 50 && awk -F, 'NR == 1 || $6 < 28000' all.csv | cmp - "
             "part.csv");
}

TEST(the_run_file_gives_the_same_on_two_real_ranks)
{
    const char *options =
        "--config=\"$root/config/traffic.xml\" --commuters=1500 --end=28000 --json=-";
    const char *one = shell_ok("$ebb %s", options),
               *two = shell_ok("$mpi 2 $ebb %s --sync=optimistic", options);
    ck_assert_str_eq(json_value(two, "digest"), json_value(one, "digest"));
    /* A straight cut through 40 x 40 junctions is crossed by few of all moves. */
    ck_assert_double_lt(json_number(two, "remote"), 0.03 * json_number(two, "committed"));
}

TEST(link_rows_count_each_car_in_the_interval_in_which_it_leaves)
{
    enter_scratch();
    shell_ok("sed -i 's/end_time=\"100\"/end_time=\"444\"/; s/ab bc cd de/ab bd de/' plans.xml");
    RUN_TRAFFIC("network=network.xml demand=plans.xml links-csv=l.csv links-every=10m");
    const char *rows = shell_ok("cat l.csv");
    /* Two cars leave together, and the second waits 9 s for credit on bd. */
    EXPECT_CONTAINS(rows, "\nbd,b,d,600,1200,2,25.50,4.50,7.84314,100,0,300,0\n");
    EXPECT_CONTAINS(rows, "\nbc,b,c,90000,90600,1,16.00,0.00,9.375,100,0,200,100\n");
    EXPECT_CONTAINS(rows, "\nslow,b,d,0,600,0,,,,100,0,300,0\n");
    const double entries = json_number(RUN_TRAFFIC(JAMMED_GRID "links-csv=l.csv"), "link_entries");
    EXPECT_NEAR(strtod(shell_ok("awk -F, '{ n += $6 } END { print n }' l.csv"), NULL), entries, 0);
}

TEST(an_id_is_never_a_formula_in_a_csv_file)
{
    enter_scratch();
    scratch_write("n.xml",
                  "<network><nodes><node id='@a' x='0' y='0'/><node id='-7' x='9' y='0'/>"
                  "</nodes><links><link id='=1+1' from='@a' to='-7' length='9' "
                  "freespeed='9' capacity='99' permlanes='1'/><link id='-1;2' from='-7' to='@a' "
                  "length='9' freespeed='9' capacity='99' permlanes='1'/></links></network>");
    scratch_write("p.xml", "<population><person id='+x'><plan><act type='h' link='=1+1' "
                           "end_time='0:01'/><leg mode='car'/><act type='w' link='-1;2'/></plan>"
                           "</person></population>");
    RUN_TRAFFIC("network=n.xml demand=p.xml trips-csv=t.csv links-csv=l.csv");
    EXPECT_CONTAINS(scratch_read("t.csv"), "\n'+x,1,'=1+1,\"'-1;2\",");
    EXPECT_CONTAINS(scratch_read("l.csv"), "\n'=1+1,'@a,-7,");
}

TEST(a_warm_up_is_refused_since_its_trips_would_count_as_unfinished)
{
    EXPECT_CONTAINS(sim_run(&built_in_traffic, 1, 0, "grid=3 warmup=1").error, "no --warmup");
}

TEST(the_events_are_xml_whatever_the_ids)
{
    enter_scratch();
    RUN_TRAFFIC("network=network.xml demand=plans.xml events-xml=e.xml");
    const char *steps =
        shell_ok("python3 -c \"import xml.etree.ElementTree as E\n"
                 "for e in E.parse('e.xml').getroot():\n"
                 "    if e.get('person') == 'Zo\\xeb & \\\"Al\\\", <2>' and e.get('legMode'):\n"
                 "        print(e.get('time'), e.get('type'), e.get('legMode'), e.get('link'))\"");
    ck_assert_str_eq(steps, "600.0 departure car ab\n643.0 arrival car de\n"
                            "704.0 departure pt de\n734.0 arrival pt ea\n"
                            "734.0 departure car ea\n746.0 arrival car ab\n");
}

TEST(a_resumed_run_keeps_its_detours_and_ends_as_an_unbroken_one)
{
    enter_scratch();
    const char *city = JAMMED_GRID "reroute=0.6";
    const struct sim_result expected = sim_run(&built_in_traffic, 1, 0, "%s", city);
    const struct sim_result part =
        sim_run(&built_in_traffic, 2, 1, "%s end=27100.25 checkpoint=saved", city);
    EXPECT(!part.status && part.counts.committed < expected.counts.committed / 2, "%s", part.error);
    const struct sim_result resumed = sim_run(&built_in_traffic, 3, 1, "resume=saved end=inf");
    EXPECT_SAME_HISTORY(resumed, expected);
}
