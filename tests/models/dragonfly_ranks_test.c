/* The dragonfly on several ranks: the same result, exact undoing, and where its LPs lie. */
#include "dragonfly/runs.h"
#include "support/sim_run.h"

extern const ebb_model built_in_dragonfly;

/* Several of these runs print that they are saturated. */
#define QUIET "output=/dev/null "

/* Small buffers and long messages reach the queues and the reassembly. */
static const char *const NETWORKS[] = {
    "p=2 load=0.5 warmup=50 end=150",
    "p=2 routing=ugal ugal-threshold=2 traffic=worst load=0.8 buffer=3 global-latency=9 end=100",
    "p=2 routing=valiant load=1 buffer=1 message-size=300 local-latency=1 global-latency=2 end=100",
    ("p=3 a=2 h=3 groups=3 routing=ugal ugal-threshold=0 traffic=transpose load=0.9 buffer=2 "
     "message-size=150 global-bandwidth=23 terminal-latency=0.3 global-latency=3.7 end=200"),
    ("p=1 routing=valiant load=0.7 buffer=1 message-size=500 terminal-latency=0 local-latency=0 "
     "router-delay=0 global-latency=1 end=200"),
};

TEST_EACH(the_history_is_the_same_on_one_to_five_ranks, COUNT_OF(NETWORKS))
{
    const struct sim_result expected = sim_run(&built_in_dragonfly, 1, 0, QUIET "%s", NETWORKS[_i]);
    uint64_t undone = 0;
    for (int ranks = 1; ranks <= 5; ranks++) {
        const struct sim_result got =
            sim_run(&built_in_dragonfly, ranks, (uint64_t)ranks, QUIET "%s chaos=%d placement=%s",
                    NETWORKS[_i], ranks, ranks % 2 ? "groups" : "types");
        EXPECT_SAME_HISTORY(got, expected);
        undone += got.counts.rolled_back;
    }
    ck_assert_uint_gt(undone, 1000);
}

TEST_EACH(every_event_is_undone_to_the_last_byte, COUNT_OF(NETWORKS))
{
    const struct sim_result expected = sim_run(&built_in_dragonfly, 1, 0, QUIET "%s", NETWORKS[_i]);
    const struct sim_result got =
        sim_run(&built_in_dragonfly, 1, 0, QUIET "%s sync=check", NETWORKS[_i]);
    EXPECT_SAME_HISTORY(got, expected);
}

TEST_EACH(it_runs_conservatively, COUNT_OF(NETWORKS) - 1)
{
    const struct sim_result expected = sim_run(&built_in_dragonfly, 1, 0, QUIET "%s", NETWORKS[_i]);
    const struct sim_result got =
        sim_run(&built_in_dragonfly, 2 + _i, 1, QUIET "%s sync=conservative", NETWORKS[_i]);
    EXPECT_SAME_HISTORY(got, expected);
}

/* The lines of the report's results, and the utilisation file. */
static const char *output_files_of(const char *launch, const char *options)
{
    return shell_ok("%s $ebb dragonfly --p=2 --routing=ugal --ugal-threshold=1 --buffer=2 "
                    "--global-latency=5 --messages=m.csv --warmup=3 --end=inf %s "
                    "--utilisation=links.csv --json=report.json >&2 && "
                    "sed -n '/\"results\"/,/^  }/p' report.json && cat links.csv",
                    launch, options);
}

TEST(results_and_utilisation_are_the_same_under_mpi)
{
    FILE *file = open_scratch("m.csv", "w");
    for (int i = 0; i < 2000; i++)
        fprintf(file, "%.1f,%d,%d,%d\n", i % 301 * 0.1, i % 71, i * i % 72, i % 500);
    fclose(file);
    const char *expected = output_files_of("", "");
    EXPECT_NEAR(FIGURE(expected, "messages"), 2000, 0);
    ck_assert(!strcmp(output_files_of("$mpi 3", "--sync=optimistic --chaos=1"), expected));
    ck_assert(
        !strcmp(output_files_of("$mpi 2", "--sync=conservative --placement=types"), expected));
}

static uint64_t remote_events(int ranks, const char *options)
{
    const struct sim_result got =
        sim_run(&built_in_dragonfly, ranks, 1, QUIET "p=2 end=60 %s", options);
    EXPECT(!got.status && got.counts.committed > 1000, "%s", got.error);
    return got.counts.remote;
}

TEST(a_router_stays_with_its_terminals_unless_placed_by_type)
{
    const int ranks[] = {2, 5, 7, 20, 50};
    for (size_t i = 0; i < COUNT_OF(ranks); i++)
        ck_assert_uint_eq(remote_events(ranks[i], "traffic=neighbor"), 0);
    ck_assert_uint_gt(remote_events(5, "traffic=neighbor placement=types"), 0);
    ck_assert_uint_eq(remote_events(4, "traffic=neighbor placement=types"), 0);
}

/* The run ends before anything has crossed a global link. */
TEST(groups_stay_whole_while_there_are_enough)
{
    for (int ranks = 2; ranks <= 9; ranks++)
        ck_assert_uint_eq(remote_events(ranks, "traffic=uniform"), 0);
    ck_assert_uint_gt(remote_events(10, "traffic=uniform"), 0);
}
