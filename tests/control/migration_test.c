#include "support/program.h"
#include "support/sim_run.h"

TEST_EACH(migration_never_changes_the_history, 3)
{
    const ebb_model *model =
        (const ebb_model *[]){&test_model_tangle, &test_model_queues, &test_model_queues}[_i];
    const char *options = (const char *[]){"end=20", "load=3 patience=4",
                                           "load=3 patience=4 undo=kernel lookahead=1"}[_i];
    const struct sim_result expected =
        sim_run(model, 1, 0, "%s trace=2 output=%s", options, scratch_path("out"));
    const char *expected_text = scratch_read("out");
    uint64_t migrated = 0, folded = 0;
    for (int seed = 0; seed < 24; seed++) {
        const int ranks = 2 + seed % 12;
        const struct sim_result got = sim_run(
            model, ranks, (uint64_t)seed, "%s trace=2 output=%s chaos=%d %s", options,
            scratch_path("out"), seed, _i == 2 && seed % 2 ? "sync=conservative" : "sync=auto");
        folded += json_number(sim_run_last_report(), "ranks_at_work") < ranks;
        EXPECT_SAME_HISTORY(got, expected);
        EXPECT(!strcmp(scratch_read("out"), expected_text), "other output in %s",
               sim_run_last_settings());
        migrated += got.counts.migrated;
    }
    ck_assert_uint_gt(migrated, 48);
    ck_assert_uint_gt(folded, 0);
    ck_assert_uint_eq(
        sim_run(model, 3, 1, "%s output=/dev/null chaos=1 balance=off", options).migrations, 0);
}

/* The simulated clock runs for each batch, so with a fixed batch it counts the work. */
TEST(a_lasting_imbalance_is_evened_out_in_few_moves)
{
    const struct sim_result got = sim_run(
        &built_in_phold, 2, 1,
        "lps=512 start-events=4 remote=1 batch=1 gvt-interval=32 end=200 pattern=hot hot=16");
    const char *second =
        strstr(strstr(strstr(sim_run_last_report(), "per_rank"), "cpu_seconds"), "\"lps\"");
    EXPECT_NEAR(json_number(second, "committed") / (double)got.counts.committed, 0.48, 0.07);
    ck_assert_msg(got.migrations >= 1 && got.migrations <= 3, "%" PRIu64 " moves", got.migrations);
}

TEST(a_balanced_run_is_left_alone)
{
    const struct sim_result got = sim_run(
        &built_in_phold, 2, 1, "lps=512 start-events=4 remote=1 batch=1 gvt-interval=32 end=200");
    ck_assert_uint_eq(got.migrations, 0);
}

static ebb_id pair_of(ebb_id lp, const void *shared)
{
    (void)shared;
    return lp % 20;
}

static void bounce(ebb_lp *lp, void *state, void *message)
{
    (void)state, (void)message;
    ebb_send(lp, (ebb_self(lp) + 20) % 40, ebb_exponential(lp, 1), NULL, 0);
}

static void serve(ebb_lp *lp, void *state)
{
    bounce(lp, state, NULL);
}

static void set_up_pairs(ebb_sim *sim)
{
    ebb_add_lps(sim, &(ebb_lp_type){.init = serve, .forward = bounce, .flat = true}, 40);
    ebb_set_groups(sim, 20, pair_of);
}

TEST(groups_move_whole)
{
    const struct sim_result got = sim_run(
        &(ebb_model){EBB_INTERFACE, "pairs", .setup = set_up_pairs}, 4, 1, "chaos=1 end=300");
    ck_assert_uint_gt(got.counts.migrated, 0);
    ck_assert_uint_eq(got.counts.remote, 0);
}
