#include "support/sim_run.h"

TEST_EACH(a_cap_throttles_speculation_and_changes_nothing, 6)
{
    const char *model = "lps=200 start-events=8 lookahead=0 end=40";
    const char *reckless = _i % 2 ? "window=inf gvt-interval=1000000" : "batch=100000";
    const int ranks = 2 + _i / 2;
    const struct sim_result expected = sim_run(&built_in_phold, 1, 0, "%s memory=200K", model);
    const struct sim_result free_run = sim_run(&built_in_phold, ranks, 1, "%s %s", model, reckless);
    const struct sim_result got =
        sim_run(&built_in_phold, ranks, 1, "%s %s memory=200K", model, reckless);
    EXPECT_SAME_HISTORY(got, expected);
    ck_assert_uint_gt(free_run.most_memory, 300 << 10);
    ck_assert_uint_lt(got.most_memory, 300 << 10);
}

/* Only one rank has events at a time, so it holds all that the sequential run does. */
TEST(a_run_that_barely_fits_sequentially_fits_in_parallel)
{
    const char *model = "lps=200 start-events=20 pattern=shifting active=2 period=5 end=12";
    int cap = 64;
    while (sim_run(&built_in_phold, 1, 0, "%s memory=%dK", model, cap).status)
        cap += 4;
    ck_assert_int_gt(cap, 128);
    const struct sim_result expected = sim_run(&built_in_phold, 1, 0, "%s", model);
    for (uint64_t seed = 0; seed < 6; seed++) {
        const struct sim_result got = sim_run(&built_in_phold, 2, seed, "%s memory=%dK %s", model,
                                              cap, sim_run_random_knobs(seed));
        EXPECT_SAME_HISTORY(got, expected);
    }
}

static void start_one(ebb_lp *lp, void *state)
{
    (void)state;
    ebb_send(lp, ebb_self(lp), 1, NULL, 0);
}

static void breed(ebb_lp *lp, void *state, void *message)
{
    (void)state, (void)message;
    for (int i = 0; i < 2; i++)
        ebb_send(lp, ebb_below(lp, 8), 1 + ebb_uniform(lp), NULL, 0);
}

static void set_up_breeders(ebb_sim *sim)
{
    ebb_add_lps(sim, &(ebb_lp_type){.init = start_one, .forward = breed}, 8);
    ebb_set_lookahead(sim, 1);
}

TEST_EACH(a_model_that_outgrows_the_cap_fails_with_use_limit_and_remedy, 3)
{
    const ebb_model model = {EBB_INTERFACE, .name = "breeders", .setup = set_up_breeders};
    const char *sync = (const char *[]){"sequential", "conservative", "optimistic"}[_i];
    const struct sim_result got = sim_run(&model, _i + 1, 1, "memory=1M sync=%s", sync);
    ck_assert_int_eq(got.status, EBB_FAILED);
    EXPECT_CONTAINS(got.error, "out of memory");
    EXPECT_CONTAINS(got.error, "pending events, and its cap is 1 MiB; raise --memory");
}

TEST(memory_does_not_grow_with_the_length_of_a_run)
{
    const char *model = "lps=60 remote=1 batch=16 gvt-interval=2 window=1 nkp=4";
    const struct sim_result brief = sim_run(&built_in_phold, 3, 1, "%s end=100", model);
    const struct sim_result lengthy = sim_run(&built_in_phold, 3, 1, "%s end=1000", model);
    ck_assert_uint_gt(lengthy.counts.committed, 9 * brief.counts.committed);
    ck_assert_uint_lt(lengthy.most_memory, brief.most_memory * 3 / 2);
}
