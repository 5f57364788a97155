/* The readers, on the small files of tests/traffic, whose results can be worked out by hand. */
#include "traffic_support.h"

#define MATSIM "--network=network.xml --demand=plans.xml"
#define TNTP "--network=net.tntp --demand=trips.tntp"

TEST(plans_are_carried_out_as_written)
{
    enter_scratch();
    const char *trips =
        shell_ok("$ebb traffic " MATSIM " --trips-csv=t.csv >/dev/null && cat t.csv");
    ck_assert_str_eq(trips, "person,leg,from_link,to_link,departure,arrival,travel_time,mode\n"
                            "passenger,2,ab,de,256,289,33,car\n"
                            "\"Zoë & \"\"Al\"\", <2>\",1,ab,de,600,643,43,car\n"
                            "\"Zoë & \"\"Al\"\", <2>\",3,ea,ab,734,746,12,car\n"
                            "by-place,1,ab,cd,90000,90032,32,car\n");
}

TEST(old_plans_list_nodes_and_unroutable_trips_are_listed)
{
    enter_scratch();
    const char *out = shell_ok("$ebb traffic --network=network.xml --demand=plans_v4.xml "
                               "--json=report.json && cat report.json");
    EXPECT_CONTAINS(out, "unroutable: person 1, leg 4: its route cannot be driven\n");
    EXPECT_CONTAINS(out, "unroutable: person 1, leg 5: no way from link cd to link fe\n");
    EXPECT_FIGURE(out, "unroutable_trips", 2);
    EXPECT_FIGURE(out, "trips", 3);
    EXPECT_FIGURE(out, "link_entries", 3);
    EXPECT_FIGURE(out, "mean_free_flow_time", (30 + 0 + 0) / 3.0);
}

TEST(free_flow_routes_replace_the_given_ones)
{
    enter_scratch();
    EXPECT_FIGURE(RUN_TRAFFIC("network=network.xml demand=plans.xml inspect"),
                  "mean_free_flow_time", (30 + 40 + 10 + 30) / 4.0);
    EXPECT_FIGURE(RUN_TRAFFIC("network=network.xml demand=plans.xml inspect routes=free-flow"),
                  "mean_free_flow_time", (30 + 30 + 10 + 30) / 4.0);
}

TEST(a_trip_table_keeps_its_fractions_and_zones_carry_no_through_traffic)
{
    enter_scratch();
    const char *out = shell_ok("$ebb traffic " TNTP " --json=report.json && cat report.json");
    EXPECT_CONTAINS(out, "unroutable: a demand of 2: no way from zone 3 to zone 4\n");
    EXPECT(!strstr(out, "warning"), "%s", out);
    const char *report = strstr(out, "\"results\"");
    EXPECT_FIGURE(report, "links", 8);
    EXPECT_FIGURE(report, "nodes", 7);
    EXPECT_FIGURE(report, "total_demand", 2011);
    EXPECT_FIGURE(report, "trips", 2002);
    EXPECT_FIGURE(report, "unroutable_trips", 2);
    EXPECT_FIGURE(report, "unfinished_trips", 0);
    EXPECT_FIGURE(report, "link_entries", 2000 * 3 + 2 + 1);
    EXPECT_FIGURE(report, "mean_free_flow_time", (2000 * 11 + 0.6 + 0.4 * 2 + 1) / 2002);
}

TEST(units_scale_and_spread_are_obeyed)
{
    enter_scratch();
    const char *out = shell_ok("$ebb traffic " TNTP " --time-unit=h --length-unit=km "
                               "--demand-scale=0.05 --spread=10h --trips-csv=t.csv && cat t.csv");
    EXPECT_CONTAINS(out, "the mean free speed is 0.617 km/h; check --length-unit");
    ck_assert_int_eq(count_occurrences(out, ",zone_1,4,"), 100);
    ck_assert_int_gt(count_occurrences(out, ",39603,car\n"), 90); /* 11 hours and 3 nodes */
    const char *late = shell_ok("awk -F, 'NR > 1 && $5 > 18000 && $5 <= 36000' t.csv | wc -l");
    EXPECT_NEAR(strtod(late, NULL), 50, 20);
}

TEST(capacities_folded_into_b_are_recovered)
{
    enter_scratch();
    shell_ok("printf '<END OF METADATA>\\n1 2 1 1 1 1.5e-9 4\\n' >net.tntp && "
             "printf '<END OF METADATA>\\nOrigin 1\\n2:200;' >trips.tntp");
    const char *report =
        RUN_TRAFFIC("network=net.tntp demand=trips.tntp routes=equilibrium spread=0");
    EXPECT_FIGURE(report, "equilibrium_total_time", 200 * (1 + 0.15 * 16));
    EXPECT_NEAR(json_number(report, "max"), 2 * 3600, 100); /* at 100 cars an hour */
}

TEST(a_link_with_no_capacity_strands_its_cars_and_the_run_ends)
{
    enter_scratch();
    shell_ok("sed -i '/\"bc\"/s/900/0/' network.xml");
    const char *report = RUN_TRAFFIC("network=network.xml demand=plans.xml");
    EXPECT_FIGURE(report, "unfinished_trips", 3);
}

TEST(a_speed_of_minus_zero_is_a_speed_of_zero)
{
    enter_scratch();
    shell_ok("sed '/\"bc\"/s/speed=\"10/speed=\"0/' network.xml >zero.xml && "
             "sed 's/speed=\"0/speed=\"-0/' zero.xml >minus.xml && ! cmp zero.xml minus.xml");
    const struct sim_result zero =
        sim_run(&built_in_traffic, 1, 0, "network=zero.xml demand=plans.xml output=/dev/null");
    const struct sim_result minus =
        sim_run(&built_in_traffic, 1, 0, "network=minus.xml demand=plans.xml output=/dev/null");
    EXPECT_SAME_HISTORY(minus, zero);
}

static const char *const WAYS_TO_SAVE[] = {
    "gzip",
    "sed 's/$/\\r/'",
    "tr '\\n' '\\r'",
    "{ printf '\\357\\273\\277\\n\\n'; cat; }",
    "iconv -f UTF-8 -t UTF-16",
    "iconv -f UTF-8 -t UTF-32",
    "iconv -f UTF-8 -t UTF-16BE | gzip",
    "sed 's/UTF-8/ISO-8859-1/' | iconv -f UTF-8 -t latin1",
    "sed 's/Origin/ORIGIN/; s/NUMBER OF/Number of/; s/THRU/thru/'",
};

TEST_EACH(files_read_alike_however_they_are_saved, COUNT_OF(WAYS_TO_SAVE))
{
    enter_scratch();
    shell_ok("run() { $ebb traffic " MATSIM " --trips-csv=a >/dev/null && $ebb traffic " TNTP
             " --nodes=nodes.tntp --links-csv=b >/dev/null && cat a b; }; run >clean && "
             "for f in *.xml *.tntp; do cat $f | %s >saved && mv saved $f; done && "
             "run >other && cmp clean other",
             WAYS_TO_SAVE[_i]);
}

static const struct {
    const char *damage, *options, *error;
} FAULTS[] = {
    {"sed -i 's/to=\"c\"/to=\"x\"/' network.xml", MATSIM,
     "network.xml:19: the network has no node 'x'"},
    {"sed -i 's/id=\"cd\"/id=\"bc\"/' network.xml", MATSIM,
     "network.xml:20: a second link has the id 'bc'"},
    {"sed -i 's/\"1.5\"/\"1,5\"/' network.xml", MATSIM,
     "network.xml:17: permlanes must be a number, not '1,5'"},
    {"sed -i 's/\"400\" f/\"-4\" f/' network.xml", MATSIM,
     "network.xml:22: length must be finite and not"},
    {"sed -i 's/capacity=\"180\"//' network.xml", MATSIM, "network.xml:17: <link> has no capacity"},
    {"sed -i 's/<\\/nodes>//' network.xml", MATSIM, "network.xml:25: broken XML"},
    {"sed -i 's/dtd\">/dtd\" [<!ENTITY e SYSTEM \"nodes.tntp\">]>/' network.xml", MATSIM,
     "network.xml:2: broken XML: the file declares an entity"},
    {"sed -i '21,$d' plans.xml", MATSIM, "broken XML: the file is cut short"},
    {"gzip <plans.xml | head -c 300 >cut && mv cut plans.xml", MATSIM, "gzip data is damaged"},
    {"iconv -f UTF-8 -t latin1 plans.xml >l && mv l plans.xml", MATSIM, "plans.xml:4: broken XML"},
    {"sed -i 's/bc cd/bc dc/' plans.xml", MATSIM, "plans.xml:8: the network has no link 'dc'"},
    {"sed -i 's/00:10/8am/' plans.xml", MATSIM, "plans.xml:7: end_time must be H:MM:SS"},
    {"sed -i 's/link=\"ea\"/facility=\"f\"/' plans.xml", MATSIM,
     "plans.xml:11: the activity has neither"},
    {"sed -i 12d plans.xml", MATSIM, "plans.xml:12: two activities have no leg between them"},
    {"sed -i 's/at-home/passenger/' plans.xml", MATSIM, "a second person has the id 'passenger'"},
    {"{ echo '<population>'; yes '' | head -70000; echo '<person/>'; } >plans.xml", MATSIM,
     "plans.xml:70002: <person> has no id"},
    {"true >plans.xml", MATSIM, "plans.xml:1: the file is empty"},
    {"cp plans.xml network.xml", MATSIM, "network.xml:3: --network needs a <network>"},
    {"cp trips.tntp plans.xml", MATSIM, "plans.xml:1: a MATSim network needs MATSim plans"},
    {"sed -i 's/\\t6\\t10/\\t\\t10/' net.tntp", TNTP,
     "net.tntp:10: column 4 of the link, length, is empty"},
    {"sed -i 's/ 15 1 1 0 0/ 15/' net.tntp", TNTP,
     "net.tntp:11: column 6 of the link, b, is missing"},
    {"sed -i '$d' net.tntp", TNTP, "net.tntp:15: the file ends after 7 links"},
    {"sed -i /END/d net.tntp", TNTP, "net.tntp:8: expected a MATSim or TNTP network"},
    {"cp trips.tntp net.tntp", TNTP, "net.tntp:6: --network needs a network"},
    {"sed -i 's/4 : 2/8 : 2/' trips.tntp", TNTP, "trips.tntp:13: the network has no node 8"},
    {"sed -i 's/0.4/-0.4/' trips.tntp", TNTP,
     "trips.tntp:11: a demand must be finite and not negative"},
    {"sed -i 's/1 : 0.4/1 0.4/' trips.tntp", TNTP,
     "trips.tntp:11: expected 'destination : demand;'"},
    {"true", TNTP " --demand-scale=1e6", "lower --demand-scale"},
    {"true", MATSIM " --close=bd,db", "--close: the network has no link 'db'"},
    {"true", MATSIM " --demand-scale=0.5", "--demand-scale is only for a TNTP network"},
    {"true", MATSIM " --grid=9", "--grid is only for the grid city"},
    {"true", "--demand=plans.xml", "--demand needs --network"},
    {"true", "--network=network.xml", "--network needs --demand"},
};

TEST_EACH(a_fault_is_refused_with_its_place_and_cause, COUNT_OF(FAULTS))
{
    enter_scratch();
    const struct outcome got =
        shell("%s && $ebb traffic %s", FAULTS[_i].damage, FAULTS[_i].options);
    EXPECT_CONTAINS(got.err, FAULTS[_i].error);
    ck_assert_int_eq(count_occurrences(got.err, "\n"), 1);
    ck_assert_int_eq(got.status, 2);
}
