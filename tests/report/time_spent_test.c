/* Where the time went. The shares are tested only where one activity must dwarf the others. */
#include "report/report.h"
#include "support/program.h"
#include "support/timed_model.h"

static const char *const KEYS[] = {"committed_work", "wasted_work", "rollback", "network", "gvt",
                                   "commit",         "throttled",   "idle",     "pause"};

/* Of all ranks if `rank` is -1. */
static double spent(const char *report, int rank, const char *key)
{
    for (int i = -1; i <= rank; i++)
        report = strstr(report, "\"time_spent\"") + 1;
    return json_number(report, key);
}

static double spent_in_all(const char *report, int rank)
{
    double seconds = 0;
    for (size_t i = 0; i < COUNT_OF(KEYS); i++)
        seconds += spent(report, rank, KEYS[i]);
    return seconds;
}

static const char *const SCHEDULERS[] = {"sync=conservative", "gvt=allreduce", "gvt=mattern"};

/* The report scales its ticks to the run's seconds, so they add up whatever was counted. But on the
 * simulated clock the handlers' true share is known, and a tick lost or counted twice changes it.
 */
TEST_EACH(every_second_is_counted_once, COUNT_OF(SCHEDULERS))
{
    enum { RANKS = 3, TICKS = 2000 };
    simulated_keep_time();
    const struct sim_result got = sim_run_on_hosts(
        &timed_model, RANKS, RANKS, "lps=30 remote=1 lookahead=0.1 end=600 ticks=%d balance=off %s",
        TICKS, SCHEDULERS[_i]);
    ck_assert_int_eq(got.status, 0);
    ck_assert_int_eq(got.counts.rolled_back > 100, _i > 0);
    const char *report = sim_run_last_report(), *counts = strstr(report, "\"per_rank\"");
    for (int rank = 0; rank < RANKS; rank++) {
        counts = strstr(counts + 1, "\"lps\"");
        const double tick = spent_in_all(report, rank) / (double)simulated_elapsed();
        const double committed = json_number(counts, "committed") * TICKS * tick;
        const double wasted = json_number(counts, "rolled_back") * TICKS * tick;
        EXPECT_NEAR(spent(report, rank, "committed_work"), committed, 0.01 * committed);
        EXPECT_NEAR(spent(report, rank, "wasted_work"), wasted, 0.01 * wasted);
        /* Reading the clock takes a tick too, even where nothing is rolled back. */
        EXPECT_NEAR(spent(report, rank, "rollback"), wasted / 2, 0.05 * wasted + 100 * tick);
    }
}

TEST_EACH(the_totals_are_the_sums_over_ranks, COUNT_OF(SCHEDULERS))
{
    const struct sim_result got =
        sim_run(&built_in_phold, 3, 1, "lps=30 end=30 %s", SCHEDULERS[_i]);
    const char *report = sim_run_last_report();
    EXPECT_NEAR(spent_in_all(report, 0), json_number(report, "seconds"), 1e-9);
    for (size_t i = 0; i < COUNT_OF(KEYS); i++)
        EXPECT_NEAR(spent(report, -1, KEYS[i]),
                    spent(report, 0, KEYS[i]) + spent(report, 1, KEYS[i]) +
                        spent(report, 2, KEYS[i]),
                    1e-9);
    ck_assert_int_eq(got.counts.rolled_back > 0, _i > 0);
    ck_assert_int_eq(spent(report, -1, "wasted_work") > 0, _i > 0);
    ck_assert(spent(report, -1, "network") > 0 && spent(report, -1, "gvt") > 0);
}

/* Rank 1 has no LP. Waiting for rank 0 is neither work nor the cost of GVT. */
TEST_EACH(a_rank_with_nothing_to_do_is_idle, COUNT_OF(SCHEDULERS))
{
    const char *report =
        shell_ok("$mpi 2 $ebb phold --lps=1 --end=2 --work=5000000 --json=- --%s", SCHEDULERS[_i]);
    ck_assert(spent(report, 1, "idle") > 0.5 * spent_in_all(report, 1));
    ck_assert(spent(report, 1, "committed_work") < 0.1 * spent(report, 0, "committed_work"));
    ck_assert(spent(report, 1, "throttled") == 0);
}

/* With a window of 0 only the event at GVT may run, so at any time one rank is held back. */
TEST_EACH(a_rank_that_may_not_run_its_events_is_throttled, COUNT_OF(SCHEDULERS))
{
    const char *report =
        shell_ok("$mpi 2 $ebb phold --lps=2 --remote=0 --lookahead=1e-9 --window=0 "
                 "--end=2 --work=3000000 --json=- --%s",
                 SCHEDULERS[_i]);
    ck_assert(spent(report, -1, "throttled") > 0.25 * spent_in_all(report, -1));
}

TEST(a_sequential_run_is_all_work_and_needs_no_advice)
{
    const char *command = "$ebb phold --lps=1 --end=2 --work=2000000";
    const char *report = shell_ok("%s --json=-", command), *summary = shell_ok("%s", command);
    ck_assert(spent(report, -1, "committed_work") > 0.7 * json_number(report, "seconds"));
    ck_assert_str_eq(json_value(report, "advice"), "null");
    EXPECT_CONTAINS(summary, "wasted work 0%, rollback 0%, network 0%");
    ck_assert(!strstr(summary, "advice"));
}

TEST(the_summary_gives_advice)
{
    EXPECT_CONTAINS(shell_ok("$mpi 2 $ebb phold --sync=optimistic --lps=1 --end=2 --work=5000000"),
                    "\n  advice       waiting took ");
}

/* Two ranks run for a second each. `lost` of it goes to one activity, and the rest to work. */
static const struct {
    enum activity activity;
    int cores;
    double lost[2];
    struct knobs knobs;
    const char *advice;
    uint64_t rounds_missed; /* of 100 */
} CASES[] = {
    {ACTIVITY_NETWORK, 2, {0.2, 0.2}, {.window = -1}, "", 0},
    {ACTIVITY_NETWORK,
     2,
     {0.4, 0.4},
     {.batch = 1},
     "the network took 40% of the time: raise --batch",
     0},
    {ACTIVITY_GVT,
     2,
     {0.5, 0.5},
     {.interval = 1},
     "GVT rounds took 50% of the time: raise --gvt-interval",
     0},
    {ACTIVITY_ROLLBACK,
     2,
     {0.6, 0.6},
     {.window = -1},
     "rollbacks took 60% of the time: keep LPs",
     0},
    {ACTIVITY_ROLLBACK,
     2,
     {0.6, 0.6},
     {.window = 9},
     "rollbacks took 60% of the time: leave --batch",
     0},
    {ACTIVITY_THROTTLED, 2, {0.5, 0.5}, {.window = 0}, "waiting took 50% of the time: --window", 0},
    {ACTIVITY_IDLE, 2, {0.5, 0.5}, {.window = 0}, "waiting took 50% of the time: ranks ran out", 0},
    {ACTIVITY_IDLE,
     2,
     {0.75, 0},
     {.window = -1},
     "waiting took 38% of the time: rank 1 did 80%",
     0},
    {ACTIVITY_IDLE,
     1,
     {0.75, 0},
     {.window = -1},
     "waiting took 38% of the time: 2 ranks share 1 core;",
     0},
    {ACTIVITY_IDLE, 1, {1, 0}, {.window = -1}, "", 95},
    {ACTIVITY_COMMIT, 2, {0.5, 0.5}, {.window = -1}, "committing took 50%", 0},
    {ACTIVITY_PAUSE, 2, {0.5, 0.5}, {.window = -1}, "pauses took 50%", 0},
};

TEST_EACH(advice_names_the_cause_that_dominates, COUNT_OF(CASES))
{
    struct net net = {.ranks = 2, .ranks_on_host = 2};
    const ebb_sim sim = {.net = &net,
                         .seconds = 1,
                         .run.pe.net = &net,
                         .run.may_fold = true,
                         .run.gvt.rounds_seen = 100,
                         .run.settings = {.scheduler = &SCHEDULER_OPTIMISTIC,
                                          .gvt = &GVT_MATTERN,
                                          .knobs = CASES[_i].knobs}};
    struct rank_report ranks[2] = {0};
    struct report report = {.sim = &sim,
                            .ranks = ranks,
                            .cores = CASES[_i].cores,
                            .total.rounds_missed = CASES[_i].rounds_missed};
    for (int rank = 0; rank < 2; rank++) {
        ranks[rank].spent.committed_work = 1 - CASES[_i].lost[rank];
        ranks[rank].spent.other[CASES[_i].activity] = CASES[_i].lost[rank];
        time_spent_add(&report.total.spent, &ranks[rank].spent);
    }
    struct buffer advice = {0};
    report_advise(&report, &advice);
    EXPECT_CONTAINS(buffer_text(&advice), CASES[_i].advice);
    ck_assert_int_eq(advice.size > 0, CASES[_i].advice[0] != 0);
    buffer_destroy(&advice);
}
