/* ebb-timeline, on a timeline small enough to work out by hand. */
#include "support/program.h"

#define PYTHON "PATH=/usr/bin:$PATH python3 -S "
#define PLOT PYTHON "\"$root/scripts/ebb-timeline\" "

/* Committed work is 0.8 s on rank 0, and half of 0.4 s on rank 1: (0.8 - 0.5) / 0.5 = 0.6.
 * The local virtual times are 2 and then 4 from their mean: (4 + 16) / 2 = 10. */
static const char SUMMARY[] = "2 ranks, 2 of 8 GVT rounds, 1 s; efficiency 80.0%, imbalance 0.60; "
                              "mean squared width 10\n";

static void write_timeline(void)
{
    shell_ok("cat >t.csv <<END\n"
             "round,rank,seconds,gvt,lvt,window,batch,committed,executed,rolled_back,memory_bytes,"
             "handler_seconds,rollback_seconds,network_seconds,gvt_seconds,commit_seconds,"
             "throttled_seconds,idle_seconds,pause_seconds\n"
             "4,0,0.5,1,1,inf,16,30,30,0,100,0.4,0,0.1,0,0,0,0,0\n"
             "4,1,0.5,1,5,inf,16,10,20,10,100,0.2,0.1,0.1,0,0,0.1,0,0\n"
             "8,0,1,2,2,9,16,60,60,0,100,0.8,0,0.2,0,0,0,0,0\n"
             "8,1,1,2,10,9,16,20,40,20,100,0.4,0.2,0.2,0,0,0.1,0.1,0\n"
             "END");
}

TEST(the_figures_and_plots_are_all_there)
{
    write_timeline();
    EXPECT_CONTAINS(shell_ok(PLOT "t.csv"), SUMMARY);
    const char *titles = shell_ok(
        PLOT
        "t.csv --out=t.svg >/dev/null && " PYTHON "-c 'import xml.etree.ElementTree as tree\n"
        "for g in tree.parse(\"t.svg\").getroot(): print(g[0].get(\"aria-label\"), end=\";\")'");
    ck_assert_str_eq(titles, "GVT;Where the time went;Efficiency;Imbalance;Window;"
                             "Width of the local-virtual-time profile;Batch;Memory;");
    /* GVT is 1 after half a second and 2 after one: the middle and the corner of its plot. */
    EXPECT_CONTAINS(shell_ok("cat t.html"), "d=\"M283.0,142.0 500.0,34.0h0\"");
}

TEST(a_curve_that_ends_early_keeps_the_time_axis_of_the_others)
{
    write_timeline();
    shell_ok("sed -i 's/^8,1,1,2,10,/8,1,1,2,,/' t.csv && " PLOT "t.csv");
    /* The only width is 2, after half a second: the middle of the top edge. */
    EXPECT_CONTAINS(shell_ok("cat t.html"), "d=\"M283.0,34.0h0\"");
}

TEST(the_trace_has_each_ranks_activities_end_to_end)
{
    write_timeline();
    const char *slices =
        shell_ok(PLOT "t.csv --out=t.json >/dev/null && " PYTHON "-c 'import json\n"
                      "for e in json.load(open(\"t.json\"))[\"traceEvents\"]:\n"
                      "    if e[\"pid\"] == 2 and e.get(\"ts\", 0) <= 500000:\n"
                      "        print(e[\"name\"], e.get(\"dur\") or e[\"args\"], end=\";\")'");
    EXPECT_CONTAINS(slices, "process_name {'name': 'rank 1'};rounds 500000;committed work 100000;"
                            "wasted work 100000;rollback 100000;network 100000;throttled 100000;"
                            "gvt {'value': 1.0};lvt {'value': 5.0};batch {'value': 16.0};");
}

static const char *const RESAVED[] = {"(printf '\\357\\273\\277'; sed 's/$/\\r/' t.csv)",
                                      "iconv -t UTF-16 t.csv", "tr ,. ';,' <t.csv",
                                      "(echo My run; echo; tr a-z A-Z <t.csv; echo ,,,)",
                                      "(head -1 t.csv; tail -n +2 t.csv | sort -r)"};

TEST_EACH(a_file_that_went_through_a_spreadsheet_reads_the_same, COUNT_OF(RESAVED))
{
    write_timeline();
    EXPECT_CONTAINS(shell_ok("%s >u.csv; " PLOT "u.csv", RESAVED[_i]), SUMMARY);
}

TEST(a_comma_among_thousands_is_not_taken_for_a_decimal_mark)
{
    write_timeline();
    EXPECT_CONTAINS(shell_ok("sed 's/^8,/\"8,000\",/' t.csv >u.csv; " PLOT "u.csv"),
                    "of 8,000 GVT");
    EXPECT_CONTAINS(shell("sed 's/,2,10,/,2,\"1,000\",/' t.csv >u.csv; " PLOT "u.csv").err,
                    "line 5: lvt must be a number");
}

static const char *const DAMAGED[][2] = {
    {"true", "has no column gvt"},
    {"head -1 t.csv", "has no rows"},
    {"head -c -9 t.csv", "u.csv, line 5 has"},
    {"head -4 t.csv", "round 8 has no row for rank 1"},
    {"sed 3p t.csv", "line 4: rank 1 has two rows"},
    {"sed s/,60,/,many,/ t.csv", "line 4: committed must be a number"},
    {"sed s/lvt/x/ t.csv", "line 1: there is no column lvt"},
};

TEST_EACH(a_damaged_file_is_refused_with_its_line, COUNT_OF(DAMAGED))
{
    write_timeline();
    const struct outcome got = shell("%s >u.csv; " PLOT "u.csv", DAMAGED[_i][0]);
    ck_assert_int_eq(got.status, 2);
    EXPECT_CONTAINS(got.err, DAMAGED[_i][1]);
}

TEST(the_timeline_is_never_overwritten)
{
    write_timeline();
    ck_assert_int_eq(shell("cp t.csv t.html; " PLOT "t.html").status, 2);
    ck_assert_int_eq(shell(PLOT "t.csv --out=t.csv").status, 2);
    shell_ok("cmp t.csv t.html");
}
