/* PHOLD against theory. The share of events that cross ranks shows where a pattern sends them. */
#include "support/sim_run.h"

static const struct {
    const char *options;
    int ranks;
    double remote_share;
} PATTERNS[] = {
    {"pattern=uniform remote=0.5", 4, 0.5 * 3 / 4},
    /* Two borders, each crossed from both sides: E|distance| over the 100 LPs of a rank. */
    {"pattern=gaussian sigma=10 remote=1", 4, 10 * 0.7978845608 / 100},
    /* Half of all picks go to rank 0's hot LPs, and 160 in 360 of the rest to its others. */
    {"pattern=hot hot=40 remote=1", 2, 2 * (0.5 + 0.5 * 160 / 360) * (0.5 * 200 / 360)},
    {"pattern=ring remote=1", 8, 8.0 / 400},
    {"pattern=smallworld links=0 remote=1", 8, 8.0 / 400},
    /* A walk uses all links alike: 400 of the ring, 2 of them cut, and 2,000 more, half cut. */
    {"pattern=smallworld links=5 remote=1", 2, (2 + 2000 * 0.5) / 2400},
    /* Within a block nothing is remote, and each chain changes block once a period. */
    {"pattern=shifting active=4 period=10 remote=1", 4, 9.0 / 100},
};

TEST_EACH(each_pattern_sends_where_theory_says, COUNT_OF(PATTERNS))
{
    const char *model = PATTERNS[_i].options;
    const struct sim_result expected =
        sim_run(&built_in_phold, 1, 0, "lps=400 start-events=4 end=100 %s", model);
    const struct sim_result got = sim_run(&built_in_phold, PATTERNS[_i].ranks, 1,
                                          "balance=off lps=400 start-events=4 end=100 %s", model);
    EXPECT_SAME_HISTORY(got, expected);
    const double share = (double)got.counts.remote / (double)got.counts.committed;
    EXPECT_NEAR(share, PATTERNS[_i].remote_share, 0.06 * PATTERNS[_i].remote_share);
}

/* A renewal process has t / mean + (variance / mean^2 - 1) / 2 events by time t. */
TEST(the_event_count_follows_the_mean_delay)
{
    const struct sim_result got =
        sim_run(&built_in_phold, 1, 0, "lps=1000 start-events=4 mean=2 lookahead=0.5 end=100");
    const double chains = 4000, relative_variance = 1.5 * 1.5 / 4;
    EXPECT_NEAR(got.counts.committed, chains * (50 + (relative_variance - 1) / 2),
                4 * sqrt(chains * 50 * relative_variance));
}

TEST(with_the_mean_at_the_lookahead_every_delay_is_the_same)
{
    const char *model = "lps=30 start-events=5 mean=1 lookahead=1 end=20";
    const struct sim_result expected = sim_run(&built_in_phold, 1, 0, "%s", model);
    const struct sim_result got = sim_run(&built_in_phold, 4, 1, "%s work=10 chaos=1", model);
    ck_assert_int_eq(expected.counts.committed, 2850); /* 150 chains, at times 1 to 19 */
    EXPECT_SAME_HISTORY(got, expected);
}

TEST(only_the_first_block_of_the_shifting_pattern_starts_with_events)
{
    const struct sim_result got = sim_run(
        &built_in_phold, 1, 0, "lps=32 pattern=shifting active=4 mean=1 lookahead=1 end=1.5");
    ck_assert_int_eq(got.counts.committed, 128); /* 8 LPs, 16 each */
}

TEST(every_pattern_runs_on_very_few_lps)
{
    const char *const patterns[] = {"uniform", "gaussian", "shifting", "hot", "ring", "smallworld"};
    for (size_t i = 0; i < COUNT_OF(patterns); i++)
        for (int lps = 1; lps <= 5; lps++) {
            char model[100];
            snprintf(model, sizeof model, "lps=%d pattern=%s links=9 period=2 end=9", lps,
                     patterns[i]);
            const struct sim_result expected = sim_run(&built_in_phold, 1, 0, "%s", model);
            const struct sim_result got = sim_run(&built_in_phold, 4, 1, "%s", model);
            EXPECT_SAME_HISTORY(got, expected);
        }
}
