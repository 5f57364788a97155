/* The dragonfly against values worked out by hand, bounds from theory, and BookSim. */
#include "dragonfly/runs.h"

/* With one link between two groups; written apart from the model's own wiring. */
static int local_hops(int a, int h, int from, int to)
{
    const int x = from / a, y = to / a;
    if (x == y)
        return from != to;
    const int gate_out = x * a + (y < x ? y : y - 1) / h, gate_in = y * a + (x < y ? x : x - 1) / h;
    return (from != gate_out) + (to != gate_in);
}

static const struct {
    int p, a, h, groups;
} SHAPES[] = {{2, 4, 2, 9}, {1, 2, 1, 3}, {3, 2, 3, 7}, {1, 5, 2, 8}, {2, 1, 4, 5}, {4, 3, 0, 1}};

TEST_EACH(a_lone_packet_takes_exactly_the_time_of_its_links, COUNT_OF(SHAPES))
{
    const int p = SHAPES[_i].p, a = SHAPES[_i].a, h = SHAPES[_i].h, groups = SHAPES[_i].groups;
    int packets = 0, local = 0, global = 0;
    FILE *file = open_scratch("pairs.csv", "w");
    for (int from = 0; from < p * a * groups; from++)
        for (int to = 0; to < p * a * groups; to++) {
            fprintf(file, "%d,%d,%d,64\n", 300 * packets++, from, to);
            local += local_hops(a, h, from / p, to / p);
            global += from / p / a != to / p / a;
        }
    fclose(file);
    /* With nothing in its way, UGAL never detours. */
    for (int ugal = 0; ugal < 2; ugal++) {
        const char *report = DRAGONFLY(
            "--messages=pairs.csv --end=inf --p=%d --a=%d --h=%d --groups=%d --routing=%s", p, a, h,
            groups, ugal ? "ugal" : "minimal");
        EXPECT_NEAR(FIGURE(report, "terminals"), p * a * groups, 0);
        EXPECT_NEAR(FIGURE(report, "packets"), packets, 0);
        EXPECT_NEAR(dragonfly_result(report, "latency", "sum"),
                    4 * packets + 11 * local + 101 * global, 0);
        EXPECT_NEAR(dragonfly_result(report, "hops", "sum"), local + global, 0);
        EXPECT_NEAR(FIGURE(report, "minimal_share"), 1, 0);
    }
}

static const struct {
    const char *options;
    double latency, tolerance;
} LIGHT_LOADS[] = {
    {"--p=2 --traffic=uniform", 109.36, 0.7},
    {"--p=4 --traffic=uniform", 120.90, 0.4},
    {"--p=2 --traffic=worst", 121.50, 0.3},
    {"--p=4 --traffic=worst", 124.25, 0.3},
    {"--p=2 --traffic=transpose", 109.71, 0.7},
    {"--p=4 --traffic=transpose", 107.48, 0.7},
    {"--p=2 --traffic=neighbor --routing=valiant", 4, 0},
    {"--p=4 --traffic=neighbor --routing=ugal", 4, 0.01},
    /* With m the minimal latency between groups and l a mean local hop, a packet for another
     * group takes (2m + l + (g - 2)(2m - 4)) / g. */
    {"--p=2 --traffic=uniform --routing=valiant", 191.41, 1.2},
    {"--p=4 --traffic=uniform --routing=valiant", 230.72, 0.7},
    {"--p=2 --traffic=worst --routing=valiant", 213.81, 0.8},
    {"--p=4 --traffic=worst --routing=valiant", 237.50, 0.5},
};

TEST_EACH(light_traffic_has_the_zero_load_latency, COUNT_OF(LIGHT_LOADS))
{
    const char *options = LIGHT_LOADS[_i].options;
    const char *report =
        DRAGONFLY("%s --load=0.001 --end=%d", options, strstr(options, "p=2") ? 500000 : 40000);
    EXPECT_NEAR(FIGURE(report, "mean_latency"), LIGHT_LOADS[_i].latency, LIGHT_LOADS[_i].tolerance);
}

/* Every path of a Valiant packet on three groups, one for each intermediate router. */
TEST(a_detour_goes_all_the_way_to_a_uniform_router)
{
    enum { PACKETS = 6000, TARGET = 3 };
    FILE *file = open_scratch("one.csv", "w");
    for (int i = 0; i < PACKETS; i++)
        fprintf(file, "%d,0,%d,64\n", 300 * i, TARGET);
    fclose(file);
    double hops = 2 * (local_hops(2, 1, 0, TARGET) + 1);
    for (int via = 2; via < 6; via++)
        hops += local_hops(2, 1, 0, via) + 1 + local_hops(2, 1, via, TARGET) + (via >= 4);
    const char *report = DRAGONFLY("--p=1 --routing=valiant --messages=one.csv --end=inf");
    EXPECT_NEAR(dragonfly_result(report, "hops", "mean"), hops / 6, 0.05);
    EXPECT_NEAR(FIGURE(report, "minimal_share"), 1.0 / 3, 0.02);
}

static const struct {
    const char *options;
    double least, most;
} FULL_LOADS[] = {
    {"--traffic=worst", 0.125, 0.125},
    {"--traffic=neighbor", 1, 1},
    {"--traffic=uniform", 0.9, 1},
    {"--traffic=transpose", 0.7, 56.0 / 72},
    {"--traffic=uniform --routing=valiant", 0.3, 0.633},
    {"--traffic=worst --routing=valiant", 0.25, 0.563},
    {"--traffic=worst --routing=ugal", 0.125, 0.563},
    /* Eight terminals share the links to the next group: one of half the speed, then four. */
    {"--traffic=worst --global-bandwidth=32", 0.0625, 0.0625},
    {"--traffic=worst --groups=3", 0.5, 0.5},
    /* One credit goes to and fro in 202 cycles. */
    {"--traffic=worst --buffer=1", 1.0 / 202 / 8, 1.0 / 202 / 8},
};

TEST_EACH(throughput_keeps_to_its_bounds, COUNT_OF(FULL_LOADS))
{
    const char *report =
        DRAGONFLY("--p=2 --load=1 --warmup=1000 --end=3020 %s", FULL_LOADS[_i].options);
    const double least = FULL_LOADS[_i].least, most = FULL_LOADS[_i].most;
    EXPECT_NEAR(FIGURE(report, "throughput"), (least + most) / 2,
                (most - least) / 2 + 0.002 * most);
}

static const char *const ROUTINGS[] = {"minimal", "valiant", "ugal --ugal-threshold=0"};
static const char *const MACHINES[] = {"--p=2", "--p=3 --a=3 --h=2 --groups=3",
                                       "--p=1 --a=8 --h=1 --local-latency=100"};

/* A deadlock would end the run with packets still in their buffers. */
TEST_EACH(a_burst_drains_through_buffers_of_one_packet, 9)
{
    const int terminals = _i / 3 == 1 ? 27 : 72;
    int packets = 0, messages = 0;
    FILE *file = open_scratch("burst.csv", "w");
    for (int from = 0; from < terminals; from++)
        for (int to = 0; to < terminals; to++, messages++) {
            const int bytes = (from * 37 + to * 101) % 400;
            fprintf(file, "0,%d,%d,%d\n", from, (from + 7 * to) % terminals, bytes);
            packets += bytes ? (bytes + 63) / 64 : 1;
        }
    fclose(file);
    const char *report = DRAGONFLY("%s --routing=%s --buffer=1 --messages=burst.csv --end=inf",
                                   MACHINES[_i / 3], ROUTINGS[_i % 3]);
    EXPECT_NEAR(FIGURE(report, "packets"), packets, 0);
    EXPECT_NEAR(FIGURE(report, "messages"), messages, 0);
    EXPECT_NEAR(FIGURE(report, "packets_in_flight"), 0, 0);
    EXPECT_NEAR(FIGURE(report, "credits_in_use"), 0, 0);
}

TEST_EACH(full_load_on_buffers_of_one_packet_keeps_every_link_moving, 3)
{
    DRAGONFLY("--p=2 --load=1 --buffer=1 --routing=%s --local-latency=1 --global-latency=1 "
              "--warmup=2500 --end=3000 --utilisation=links.csv",
              ROUTINGS[_i]);
    const char *links = shell_ok("cat links.csv");
    ck_assert_int_eq(count_occurrences(links, "\nglobal,"), 72);
    ck_assert_int_eq(count_occurrences(links, ",0\n"), 0);
}

/* On worst-case traffic eight terminals share one link, so minimal routing saturates at 0.125. */
static const struct {
    const char *options;
    bool saturated;
} SATURATION[] = {
    {"--traffic=worst --load=0.115 --warmup=1000 --end=3000", false},
    {"--traffic=worst --load=0.15 --warmup=1000 --end=3000", true},
    {"--traffic=worst --load=0.2 --end=1000", true},
    {"--traffic=worst --load=0.9 --warmup=2000 --end=2500", true},
    /* These deliver less than 95% of --load, for other reasons. */
    {"--load=0.5 --end=300", false},
    {"--traffic=transpose --load=0.3 --warmup=500 --end=1000", false},
    {"--load=0.1 --message-size=64K --end=4000", false},
    {"--load=0.0001 --warmup=500 --end=1500", false},
};

TEST_EACH(a_saturated_run_says_so_and_no_other_does, COUNT_OF(SATURATION))
{
    const char *summary = shell_ok("$ebb dragonfly --p=2 %s --json=r.json", SATURATION[_i].options);
    EXPECT_NEAR(FIGURE(scratch_read("r.json"), "saturated"), SATURATION[_i].saturated, 0);
    ck_assert_int_eq(count_occurrences(summary, "is saturated"), SATURATION[_i].saturated);
}

TEST(every_measured_packet_arrives_or_is_counted_as_undelivered)
{
    /* Each terminal makes three packets in every third cycle. */
    const char *report = DRAGONFLY("--p=2 --traffic=worst --load=1 --message-size=192 --buffer=4 "
                                   "--warmup=3 --end=903");
    const double arrived = dragonfly_result(report, "latency", "count");
    ck_assert(arrived > 0);
    EXPECT_NEAR(FIGURE(report, "undelivered_packets"), 72 * 900 - arrived, 0);
}

TEST(the_network_latency_leaves_out_the_wait_at_the_source)
{
    /* Ten packets leave a cycle apart, and each crosses the network in 127. */
    shell_ok("echo 0.25,2,10,640 > one.csv");
    const char *report = DRAGONFLY("--p=2 --messages=one.csv");
    EXPECT_NEAR(FIGURE(report, "mean_latency"), 127 + 4.5, 0);
    EXPECT_NEAR(FIGURE(report, "network_latency"), 127, 0);
    EXPECT_NEAR(FIGURE(report, "undelivered_packets"), 0, 0);
    EXPECT_NEAR(FIGURE(report, "saturated"), 0, 0);
}

static const char *const NOTHING_MEASURED[][2] = {
    {"--warmup=500 --end=200", "the run ended within the --warmup"},
    {"--message-size=1M --load=0.3 --warmup=100 --end=500", "no message was made"},
    {"--end=3", "no packet made after the warm-up arrived"},
};

TEST_EACH(a_run_that_measured_nothing_says_why, COUNT_OF(NOTHING_MEASURED))
{
    const char *summary = shell_ok("$ebb dragonfly --p=1 %s", NOTHING_MEASURED[_i][0]);
    EXPECT_CONTAINS(summary, "nothing was measured");
    EXPECT_CONTAINS(summary, NOTHING_MEASURED[_i][1]);
}

TEST(a_checkpoint_of_1_0_0_gives_no_figure_that_it_did_not_count)
{
    shell_ok("cp -R \"$root/tests/release/1.0.0/runs/dragonfly-ugal/checkpoint\" old && "
             "chmod -R u+w old");
    DRAGONFLY("--resume=old --checkpoint=new --end=250");
    const char *report = DRAGONFLY("--resume=new --end=300");
    ck_assert(FIGURE(report, "mean_latency") > 0);
    ck_assert(isnan(FIGURE(report, "network_latency")) && isnan(FIGURE(report, "saturated")) &&
              isnan(FIGURE(report, "undelivered_packets")));
}

TEST(a_run_cut_short_counts_what_is_under_way)
{
    /* Router 0 has the link to group 1. By time 8 it has returned six of the terminal's credits. */
    shell_ok("echo 0,0,8,6400 > long.csv");
    const char *report = DRAGONFLY("--p=2 --messages=long.csv --end=8.5");
    EXPECT_NEAR(FIGURE(report, "packets"), 0, 0);
    EXPECT_NEAR(FIGURE(report, "packets_in_flight"), 9, 0);
    EXPECT_NEAR(FIGURE(report, "credits_in_use"), (9 - 6) + 8, 0);
    ck_assert(isnan(FIGURE(report, "mean_latency")));
}

/* From terminal 2 to terminal 10 is a local, a global and a local hop. */
static const struct {
    const char *options;
    int bytes, packets;
    double latency;
} MESSAGES[] = {
    {"", 640, 10, 126 + 10},
    {"", 650, 11, 126 + 650.0 / 64},
    {"", 0, 1, 126},
    {"--packet-size=1K", 4096, 4, 126 + 64},
    {"--terminal-bandwidth=8", 640, 10, 126 + 80 + 7},
    {"--global-bandwidth=16", 640, 10, 126 + 40},
    {"--terminal-latency=3 --local-latency=0.5 --global-latency=40 --router-delay=0.25", 64, 1,
     2 * 3 + 2 * 0.5 + 40 + 4 * 0.25 + 1},
    {"--terminal-latency=0 --local-latency=0 --global-latency=0 --router-delay=0", 640, 10, 10},
    /* Each pair of packets waits for the global link's credits to come back. */
    {"--buffer=2", 640, 10, 126 + 4 * 202 + 2},
};

TEST_EACH(a_message_is_cut_up_and_arrives_whole, COUNT_OF(MESSAGES))
{
    shell_ok("echo 0.25,2,10,%d > one.csv", MESSAGES[_i].bytes);
    const char *report = DRAGONFLY("--p=2 --messages=one.csv %s", MESSAGES[_i].options);
    EXPECT_NEAR(FIGURE(report, "packets"), MESSAGES[_i].packets, 0);
    EXPECT_NEAR(FIGURE(report, "messages"), 1, 0);
    EXPECT_NEAR(dragonfly_result(report, "message_latency", "max"), MESSAGES[_i].latency, 1e-9);
}

TEST(a_process_offers_its_load_whatever_the_sizes_and_units)
{
    const char *report = DRAGONFLY(
        "--p=2 --load=0.3 --message-size=1000 --packet-size=256 --terminal-bandwidth=1e10 "
        "--local-bandwidth=2e10 --global-bandwidth=3e10 --terminal-latency=7e-7 "
        "--local-latency=7e-7 --global-latency=1e-6 --warmup=2e-5 --end=1e-4 "
        "--router-delay=1e-8");
    EXPECT_NEAR(FIGURE(report, "throughput"), 0.3, 0.006);
    EXPECT_NEAR(FIGURE(report, "packets") / FIGURE(report, "messages"), 4, 0.01);
}

TEST(full_load_fills_every_slot_from_time_zero)
{
    const char *report =
        DRAGONFLY("--p=2 --traffic=neighbor --load=1 --terminal-latency=7.5 --end=100");
    /* A packet takes 17 cycles, so those made at 0 to 82 arrive. */
    EXPECT_NEAR(FIGURE(report, "packets"), 72 * 83, 0);
    EXPECT_NEAR(dragonfly_result(report, "latency", "max"), 17, 0);
}

TEST(utilisation_is_the_busy_share_of_the_measured_time)
{
    /* The slow global link is busy from 1 on, with a backlog at the end. */
    shell_ok("echo 0,0,3,9600 > one.csv");
    DRAGONFLY("--p=1 --messages=one.csv --global-bandwidth=16 --warmup=98 --end=498 "
              "--utilisation=links.csv");
    ck_assert_str_eq(shell_ok("grep -v ',0$' links.csv"), "kind,from,to,utilisation\n"
                                                          "global,0,2,1\n"
                                                          "injection,0,0,0.13\n"
                                                          "local,2,3,0.2475\n"
                                                          "ejection,3,3,0.24\n");
    ck_assert_str_eq(shell_ok("wc -l < links.csv"), "25\n");
}

TEST(parallel_links_join_every_pair_of_groups_alike)
{
    /* Nine channels a group: four to each other group, and one unplugged. */
    DRAGONFLY("--p=2 --a=3 --h=3 --groups=3 --load=0.3 --end=1000 --utilisation=links.csv");
    ck_assert_str_eq(
        shell_ok("awk -F, '$1 == \"global\" && $4 > 0 {print int($2 / 3) int($3 / 3)}' links.csv | "
                 "sort | uniq -c | tr -d ' \n'"),
        "401402410412420421");
    shell_ok("grep global links.csv | cut -d, -f2,3 | sort > out; "
             "awk -F, '{print $2 \",\" $1}' out | sort | cmp - out");
}

TEST(some_rows_of_booksim_are_met_and_a_wrong_row_is_not)
{
    const char *check = "\"$root/tests/dragonfly/check-booksim\" --ebb=\"$ebb\" --table=rows.csv";
    shell_ok(
        "grep -E '^(p|2,minimal,uniform,0.5|2,minimal,worst,0.2|2,ugal,uniform,0.3|"
        "2,ugal,worst,0.2|4,ugal,worst,0.01),' \"$root/tests/dragonfly/booksim.csv\" > rows.csv");
    EXPECT_CONTAINS(shell_ok("%s", check), "5 of 5 rows agree");
    shell_ok("sed -i '2,$d' rows.csv; echo 2,minimal,worst,0.02,125,0.02,0 >> rows.csv");
    const struct outcome wrong = shell("%s", check);
    ck_assert_int_eq(wrong.status, 1);
    EXPECT_CONTAINS(wrong.out, "FAILED");
}

static const char *const IMPOSSIBLE[][2] = {
    {"--p=2 --groups=10", "at most a*h + 1 = 4*2 + 1 = 9 groups"},
    {"--h=0 --groups=2", "every pair of groups needs a global link"},
    {"--p=10000", "terminals; the limits are 30000000 and 4294967295"},
    {"--p=0", "--p takes"},
    {"--buffer=0", "--buffer takes"},
    {"--global-bandwidth=0", "--global-bandwidth takes"},
    {"--p=1 --traffic=neighbor", "--p must be at least 2"},
    {"--terminal-bandwidth=1e10", "the same unit of time"},
    {"--messages=\"$root/COPYING\" --load=0.5", "takes the place of --load"},
};

TEST_EACH(an_impossible_machine_is_refused_with_the_rule, COUNT_OF(IMPOSSIBLE))
{
    const struct outcome got = shell("$ebb dragonfly %s", IMPOSSIBLE[_i][0]);
    ck_assert_int_eq(got.status, 2);
    EXPECT_CONTAINS(got.err, IMPOSSIBLE[_i][1]);
}
