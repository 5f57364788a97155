/* What a rank must still do although it sleeps through nearly all rounds. */
#include "support/program.h"
#include "support/sim_run.h"

/* LP 2 ticks and prints. LP 0 gets one event, which fails when it commits. */
static void start_if_last(ebb_lp *lp, void *state)
{
    (void)state;
    if (ebb_self(lp) == 2)
        ebb_send(lp, 2, 1, NULL, 0);
}

static void tick_and_print(ebb_lp *lp, void *state, void *message)
{
    (void)state, (void)message;
    if (ebb_self(lp) != 2)
        return;
    ebb_printf(lp, "%g %2000s\n", ebb_now(lp), "");
    ebb_send(lp, 2, 1, NULL, 0);
    if (ebb_now(lp) == 1)
        ebb_send(lp, 0, 99.5, NULL, 0);
}

static void do_nothing(ebb_lp *lp, void *state, void *message)
{
    (void)lp, (void)state, (void)message;
}

static void fail_on_first_lp(ebb_lp *lp, void *state, void *message)
{
    (void)state, (void)message;
    if (!ebb_self(lp))
        ebb_fail(lp, "too late");
}

static void set_up_late_failure(ebb_sim *sim)
{
    static const ebb_lp_type type = {.init = start_if_last,
                                     .forward = tick_and_print,
                                     .reverse = do_nothing,
                                     .commit = fail_on_first_lp};
    ebb_add_lps(sim, &type, 3);
}

/* A sleeper commits only when it wakes, and often it is woken to write output. */
TEST(output_ends_at_the_error_of_a_commit_handler_that_ran_late)
{
    static const ebb_model model = {EBB_INTERFACE, "late", .setup = set_up_late_failure};
    const struct sim_result expected = sim_run(&model, 1, 0, "output=%s", scratch_path("out"));
    const size_t length = strlen(scratch_read("out"));
    EXPECT_CONTAINS(expected.error, "too late");
    uint64_t missed = 0;
    for (uint64_t seed = 0; seed < 20; seed++) {
        const struct sim_result got = sim_run(
            &model, 3, seed, "window=inf batch=1 balance=off output=%s", scratch_path("out"));
        ck_assert_str_eq(got.error, expected.error);
        ck_assert_uint_eq(strlen(scratch_read("out")), length);
        missed += got.rounds_missed;
    }
    ck_assert_uint_gt(missed, 20);
}

/* The one LP lies on the last rank. Reviews of the balance would wake rank 0. */
#define LONE_LP "./lone.so --end=inf --balance=off --json=-"

static void build_lone_lp(void)
{
    scratch_write("lone.c",
                  "#include <ebb.h>\n"
                  "static void start(ebb_lp *lp, void *s) { ebb_send(lp, 0, 1, 0, 0); }\n"
                  "static void tick(ebb_lp *lp, void *s, void *m) { start(lp, s); }\n"
                  "static int last(ebb_id group, int ranks, const void *s) { return ranks - 1; }\n"
                  "static const ebb_lp_type type = {.init = start, .forward = tick};\n"
                  "static void setup(ebb_sim *sim) {\n"
                  "    ebb_add_lps(sim, &type, 1); ebb_set_partition(sim, last); }\n"
                  "EBB_MODEL(.name = \"lone\", .setup = setup);\n");
    build_plug_in("lone", "lone.c");
}

static void expect_rank_0_was_idle(const char *report)
{
    const char *first = strstr(report, "\"per_rank\"");
    ck_assert_double_gt(json_number(report, "committed"), 0);
    ck_assert_double_eq(json_number(first, "committed"), 0);
}

TEST(a_sleeping_rank_0_shows_progress_writes_checkpoints_and_heeds_a_signal)
{
    build_lone_lp();
    const char *report = shell_ok(
        ": >log; $mpi 3 sh -c 'echo $$ >pid${OMPI_COMM_WORLD_RANK:-$PMI_RANK}; exec \"$0\" " LONE_LP
        " --progress=0.05 --checkpoint=kept --checkpoint-wall-time=0.6' $ebb 2>log & "
        "until [ $(grep -c GVT log) -ge 2 ] && [ -e kept/manifest ]; do sleep 0.02; done; "
        "kill -TERM $(cat pid0); wait $!");
    ck_assert_str_eq(json_value(report, "stop"), "signal");
    expect_rank_0_was_idle(report);
}

/* Three walkers stay long in a village of two LPs, then leave for another, near or far in time. */
enum { VILLAGES = 12, JOURNEY = 4 };

static void place_walkers(ebb_lp *lp, void *state)
{
    (void)state;
    if (ebb_self(lp) < 3)
        ebb_send(lp, ebb_self(lp), 1, NULL, 0);
}

static void walk(ebb_lp *lp, void *state, void *message)
{
    (void)message;
    const uint64_t visits = ++*(uint64_t *)state;
    if (ebb_below(lp, 8))
        ebb_send(lp, ebb_self(lp) ^ 1, (double)(visits % 3) / 4, NULL, 0);
    else
        ebb_send(lp, ebb_below(lp, UINT64_C(2) * VILLAGES), visits % 4 ? JOURNEY : 5 * JOURNEY,
                 NULL, 0);
}

static ebb_id village_of(ebb_id lp, const void *shared)
{
    (void)shared;
    return lp / 2;
}

static void set_up_villages(ebb_sim *sim)
{
    static const ebb_lp_type type = {"house", sizeof(uint64_t), place_walkers, walk, .flat = true};
    ebb_add_lps(sim, &type, UINT64_C(2) * VILLAGES);
    ebb_set_groups(sim, VILLAGES, village_of);
    ebb_set_group_lookahead(sim, JOURNEY);
}

TEST(a_group_lookahead_holds_among_sleepers_and_held_packets)
{
    static const ebb_model model = {EBB_INTERFACE, "villages", .setup = set_up_villages};
    uint64_t missed = 0, undone = 0;
    for (uint64_t seed = 0; seed < 40; seed++) {
        const struct sim_result expected = sim_run(&model, 1, 0, "seed=%" PRIu64 " end=300", seed);
        const struct sim_result got =
            sim_run(&model, 3 + (int)(seed % 10), seed, "seed=%" PRIu64 " end=300 %s gvt=waitfree",
                    seed, sim_run_random_knobs(seed));
        EXPECT_SAME_HISTORY(got, expected);
        missed += got.rounds_missed;
        undone += got.counts.rolled_back;
    }
    ck_assert(missed > 1000 && undone > 0);
}
