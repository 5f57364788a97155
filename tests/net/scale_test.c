/* Many ranks on many hosts, on the simulated network. */
#include "support/sim_run.h"

TEST_EACH(thousands_of_ranks_commit_the_sequential_history, 3)
{
    const int ranks = 64 << 3 * _i;
    char options[100];
    snprintf(options, sizeof options, "lps=%d start-events=2 remote=0.9 end=1.5", 2 * ranks);
    const struct sim_result expected = sim_run(&built_in_phold, 1, 0, "%s", options);
    const size_t report_of_one = strlen(sim_run_last_report());
    const struct sim_result got = sim_run_on_hosts(&built_in_phold, ranks, 24, "%s", options);
    EXPECT_SAME_HISTORY(got, expected);
    ck_assert_uint_gt(got.counts.rolled_back, 0);
    ck_assert(got.longest_report > 0 && got.longest_report < 2 * report_of_one);
}

TEST(packets_that_overtake_each_other_in_bundles_are_put_back_in_order)
{
    const char *options = "lps=90 remote=1 lookahead=0 end=6";
    const struct sim_result expected = sim_run(&built_in_phold, 1, 0, "%s", options);
    const struct sim_result got = sim_run_on_hosts(&built_in_phold, 9, 3, "%s", options);
    EXPECT_SAME_HISTORY(got, expected);
    ck_assert_uint_gt(got.packets_seen_early, 0);
    ck_assert_uint_gt(got.counts.anti_messages, 0);
}

/* A batch's 256 events go to 31 ranks, but to only 3 other hosts. */
TEST(bundles_fill_the_messages_between_hosts)
{
    const char *options =
        "lps=4096 remote=1 lookahead=1 mean=2 window=1 batch=256 end=8 balance=off";
    const struct sim_result apart = sim_run_on_hosts(&built_in_phold, 32, 1, "%s", options);
    const struct sim_result together = sim_run_on_hosts(&built_in_phold, 32, 8, "%s", options);
    EXPECT_SAME_HISTORY(together, apart);
    ck_assert_uint_gt(together.messages_between_hosts, 0);
    ck_assert_uint_lt(together.messages_between_hosts, apart.messages_between_hosts / 7);
}
