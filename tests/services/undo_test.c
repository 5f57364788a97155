/* Models whose answers theory gives, each with every kind of undo. */
#include "support/program.h"
#include "support/sim_run.h"

static const char *const UNDOS[] = {"reverse", "save", "kernel"};

TEST_EACH(queues_in_a_row_keep_a_job_as_long_as_theory_says, COUNT_OF(UNDOS))
{
    const struct sim_result got =
        sim_run(&test_model_queues, 3, 1, "undo=%s end=20000 output=/dev/null mapping=round-robin",
                UNDOS[_i]);
    ck_assert_uint_gt(got.counts.rolled_back, 0);
    /* By Burke's theorem each is M/M/1: the stay is exponential, with mean 1 / (1 - load). */
    const char *report = sim_run_last_report();
    EXPECT_NEAR(json_number(report, "mean stay"), 2, 0.06);
    EXPECT_NEAR(json_number(report, "p50"), 2 * log(2), 0.05);
    EXPECT_NEAR(json_number(report, "p90"), 2 * log(10), 0.16);
}

/* With patience equal to service the number present is Poisson, so the server is busy, and
 * finishing jobs, 1 - exp(-load) of the time. */
TEST_EACH(impatient_jobs_give_up_as_often_as_theory_says, COUNT_OF(UNDOS))
{
    sim_run(&test_model_queues, 2, 1,
            "undo=%s length=1 load=2 patience=1 end=10000 output=/dev/null chaos=1", UNDOS[_i]);
    EXPECT_NEAR(json_number(sim_run_last_report(), "share gave up"), 1 - (1 - exp(-2)) / 2, 0.008);
}

TEST_EACH(allocations_timers_and_output_roll_back, COUNT_OF(UNDOS))
{
    struct pe_counts seen = {0};
    for (uint64_t seed = 0; seed < 40; seed++) {
        char model[200];
        snprintf(model, sizeof model, "load=3 patience=4 lookahead=%s seed=%" PRIu64 " output=%s",
                 seed % 3 ? "0" : "0.5", seed, scratch_path("out"));
        const struct sim_result expected = sim_run(&test_model_queues, 1, 0, "%s", model);
        const char *expected_text = scratch_read("out");
        const struct sim_result got =
            sim_run(&test_model_queues, 2 + (int)(seed % 11), seed, "%s undo=%s %s", model,
                    UNDOS[_i], sim_run_random_knobs(seed));
        EXPECT_SAME_HISTORY(got, expected);
        EXPECT(*expected_text && !strcmp(scratch_read("out"), expected_text), "other output in %s",
               sim_run_last_settings());
        seen.rolled_back += got.counts.rolled_back;
        seen.coasted += got.counts.coasted;
    }
    ck_assert_uint_gt(seen.rolled_back, 1000);
    ck_assert_int_eq(seen.coasted > 100, !strcmp(UNDOS[_i], "kernel"));
}

TEST_EACH(rule_90_grows_pascals_triangle, 2 * COUNT_OF(UNDOS))
{
    const bool large = _i % 2;
    struct pe_counts seen = {0};
    for (uint64_t seed = 0; seed < 8; seed++) {
        const struct sim_result got =
            sim_run(&test_model_cells, 2 + (int)seed, seed, "undo=%s state=%s %s", UNDOS[_i / 2],
                    large ? "64K" : "64", sim_run_random_knobs(seed));
        /* The first 2^6 rows hold 3^6 odd numbers. */
        EXPECT_NEAR(json_number(sim_run_last_report(), "count"), 729, 0);
        seen.rolled_back += got.counts.rolled_back;
        seen.coasted += got.counts.coasted;
    }
    ck_assert_uint_gt(seen.rolled_back, 0);
    ck_assert_int_eq(seen.coasted > 0, large && !strcmp(UNDOS[_i / 2], "kernel"));
}

TEST_EACH(right_models_pass_the_check, COUNT_OF(UNDOS))
{
    const struct {
        const ebb_model *model;
        const char *options;
    } cases[] = {{&test_model_queues, "load=3 patience=4 output=/dev/null"},
                 {&test_model_cells, "state=1K"}};
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        const struct sim_result expected = sim_run(cases[i].model, 1, 0, "%s", cases[i].options);
        const struct sim_result got = sim_run(cases[i].model, 1 + (int)i, 0,
                                              "%s undo=%s sync=check", cases[i].options, UNDOS[_i]);
        EXPECT_SAME_HISTORY(got, expected);
    }
}

/* Each tick moves a far timer, and asks after another that it has sometimes let fire. */
static void tick(ebb_lp *lp, void *state, void *message)
{
    (void)message;
    uint64_t *history = state;
    *history = *history * 3 + ebb_cancel_timer(lp, 1);
    if (ebb_message_size(lp))
        return;
    ebb_set_timer(lp, 0, 1e9, "x", 1);
    ebb_set_timer(lp, 1, ebb_exponential(lp, 1), "x", 1);
    ebb_set_timer(lp, 2, INFINITY, "x", 1);
    ebb_tally(lp, "history", (double)(*history % 1000));
    if (ebb_now(lp) < 3000)
        ebb_send(lp, ebb_below(lp, 4), ebb_exponential(lp, 1), NULL, 0);
}

static void start_ticking(ebb_lp *lp, void *state)
{
    tick(lp, state, NULL);
}

static void set_up_tickers(ebb_sim *sim)
{
    ebb_add_lps(sim, &(ebb_lp_type){"ticker", 2000, start_ticking, .forward = tick}, 4);
}

TEST(timers_that_keep_moving_neither_pile_up_nor_fire)
{
    const ebb_model model = {EBB_INTERFACE, "tickers", .end = INFINITY, .setup = set_up_tickers};
    const struct sim_result expected = sim_run(&model, 1, 0, "memory=128K");
    const struct sim_result got = sim_run(&model, 3, 1, "memory=256K chaos=1");
    EXPECT_SAME_HISTORY(got, expected);
    ck_assert_uint_gt(got.counts.coasted, 0);
    ck_assert_int_eq(got.stop, STOP_EMPTY);
    EXPECT_NEAR(got.time, 1e9 + 3000, 50);
}

/* The model's finish handler fails unless its commit handler has counted every event. */
TEST(state_saving_keeps_what_a_commit_handler_changes)
{
    const struct sim_result expected = sim_run(&test_model_tangle, 1, 0, "end=15");
    for (uint64_t seed = 0; seed < 12; seed++) {
        const struct sim_result got = sim_run(&test_model_tangle, 2 + (int)(seed % 3), seed,
                                              "end=15 reverse=no %s", sim_run_random_knobs(seed));
        EXPECT_SAME_HISTORY(got, expected);
    }
}
