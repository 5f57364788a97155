/* The promise, under real mpirun. */
#include "support/program.h"

static const char MODEL[] =
    "phold --lps=101 --start-events=8 --remote=0.7 --lookahead=0.01 --end=60";

static const struct {
    int ranks;
    const char *options;
    bool must_roll_back;
} WAYS[] = {
    {1, "--sync=sequential --queue=splay", false},
    {1, "--sync=conservative", false},
    {1, "--synch=3", false},
    {1, "--chaos=1", true},
    {2, "", false},
    {3, "--chaos=6", false},
    {2, "--sync=optimistic", true},
    {2, "--gvt=allreduce", true},
    {2, "--synch 2 --queue splay", false},
    {2, "--batch=1 --gvt-interval=1 --gvt=allreduce --nkp=1", false},
    {2, "--batch=1000000 --gvt-interval=1000000 --window=inf", true},
    {3, "--gvt=mattern --queue=splay --batch=1 --gvt-interval=1000000", true},
    {3, "--sync=conservative --chaos=5", false},
    {3, "--sync=optimistic --chaos=2 --memory=256K", true},
    {4, "--gvt=allreduce --batch=1000000 --gvt-interval=1 --queue=splay", true},
    {4, "--gvt=mattern --batch=1 --gvt-interval=1 --nkp=1000", false},
    {5, "--chaos=3 --gvt=allreduce", true},
    {5, "--chaos=4 --gvt=mattern", true},
    {5, "--sync=conservative", false},
};

TEST_EACH(mpirun_commits_the_sequential_history, COUNT_OF(WAYS))
{
    const char *expected = shell_ok("$ebb %s --json=-", MODEL);
    const char *got =
        shell_ok("$mpi %d $ebb %s %s --json=-", WAYS[_i].ranks, MODEL, WAYS[_i].options);
    ck_assert_str_eq(json_value(got, "digest"), json_value(expected, "digest"));
    ck_assert_str_eq(json_value(got, "committed"), json_value(expected, "committed"));
    ck_assert_int_eq(json_number(got, "ranks"), WAYS[_i].ranks);
    if (WAYS[_i].must_roll_back) {
        ck_assert_double_eq(json_number(got, "ranks_at_work"), WAYS[_i].ranks);
        ck_assert_double_gt(json_number(got, "rolled_back"), 0);
    }
}

TEST(an_error_is_printed_once_and_sets_the_exit_status)
{
    const struct outcome refused = shell("$mpi 3 $ebb phold --bacth=2");
    ck_assert_int_eq(refused.status, 2);
    ck_assert_int_eq(count_occurrences(refused.err, "did you mean --batch?"), 1);
    const struct outcome unwritable = shell("$mpi 3 $ebb phold --json=no/such/folder");
    ck_assert_int_eq(unwritable.status, 2);
    const struct outcome conflict = shell("$mpi 2 $ebb phold --sync=sequential");
    ck_assert_int_eq(conflict.status, 2);
    EXPECT_CONTAINS(conflict.err, "runs on one rank, not on 2");
    const struct outcome failed = shell("$mpi 3 $ebb phold --memory=100K");
    ck_assert_int_eq(failed.status, 1);
    ck_assert_int_eq(count_occurrences(failed.err, "out of memory"), 1);
}

static void expect_a_prefix_of_the_run(const char *report, const char *stop)
{
    ck_assert_str_eq(json_value(report, "stop"), stop);
    ck_assert_double_gt(json_number(report, "committed"), 0);
    const char *expected = shell_ok("$ebb phold --end=%s --json=-", json_value(report, "time"));
    ck_assert_str_eq(json_value(report, "digest"), json_value(expected, "digest"));
}

static const char *const SCHEDULERS[] = {"1 $ebb phold", "2 $ebb phold --sync=conservative",
                                         "3 $ebb phold --gvt=mattern"};

TEST_EACH(the_wall_time_limit_leaves_a_valid_report, COUNT_OF(SCHEDULERS))
{
    expect_a_prefix_of_the_run(
        shell_ok("$mpi %s --end=inf --wall-time=0.3 --json=-", SCHEDULERS[_i]), "wall-time");
}

/* The first progress line shows that the run is under way. */
#define AWAIT_PROGRESS "until grep -q GVT log; do sleep 0.02; done; "

TEST_EACH(a_signal_to_one_rank_stops_all_with_a_valid_report, 2)
{
    const char *report = shell_ok(
        ": >log; $mpi 2 sh -c 'echo $$ >>pids; exec \"$0\" phold --end=inf --progress=0.05 "
        "--json=-' $ebb 2>log & " AWAIT_PROGRESS "kill -%s $(tail -n 1 pids); wait $!",
        _i ? "INT" : "TERM");
    expect_a_prefix_of_the_run(report, "signal");
}

TEST(a_signal_to_mpirun_leaves_a_valid_report)
{
    const char *report =
        shell_ok(": >log; ASAN_OPTIONS=detect_leaks=0 $root/scripts/launch 2 $ebb phold --end=inf "
                 "--lps=1024 --progress=0.05 --json=report 2>log >out & " AWAIT_PROGRESS
                 "kill -TERM $!; wait; cat report");
    expect_a_prefix_of_the_run(report, "signal");
}
