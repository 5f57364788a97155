/* The promise, on the simulated network: every way of running commits the sequential history. */
#include "support/sim_run.h"

enum { BATCHES_OF_SEEDS = 8, SEEDS_A_BATCH = 40 };

static int ranks_for(uint64_t seed)
{
    static const int ranks[] = {2, 3, 2, 5, 4, 7, 2, 16, 3, 33, 2, 9, 1, 6, 3, 64, 2};
    return ranks[seed % COUNT_OF(ranks)];
}

TEST_EACH(time_warp_commits_the_sequential_history, BATCHES_OF_SEEDS)
{
    struct pe_counts seen = {0};
    uint64_t in_flight = 0;
    for (uint64_t i = 0; i < SEEDS_A_BATCH; i++) {
        const uint64_t seed = (uint64_t)_i * SEEDS_A_BATCH + i;
        char model[100];
        snprintf(model, sizeof model, "seed=%" PRIu64 " lps=%d lookahead=%s whole-times=%d end=15",
                 seed, ranks_for(seed) > 30 ? 70 : 23, seed % 3 ? "0" : "1", seed % 5 < 3);
        const struct sim_result expected = sim_run(&test_model_tangle, 1, 0, "%s", model);
        const struct sim_result got = sim_run(&test_model_tangle, ranks_for(seed), seed, "%s %s",
                                              model, sim_run_random_knobs(seed));
        EXPECT_SAME_HISTORY(got, expected);
        seen.rolled_back += got.counts.rolled_back > 0;
        seen.anti_messages += got.counts.anti_messages > 0;
        in_flight += got.events_seen_in_flight > 0;
    }
    /* Without these, the comparison and the check of GVT would prove nothing. */
    ck_assert_uint_gt(seen.rolled_back, SEEDS_A_BATCH * 3 / 4);
    ck_assert_uint_gt(seen.anti_messages, SEEDS_A_BATCH * 3 / 4);
    ck_assert_uint_gt(in_flight, SEEDS_A_BATCH / 3);
}

TEST(conservative_runs_commit_the_sequential_history)
{
    for (uint64_t seed = 0; seed < 40; seed++) {
        char model[100];
        snprintf(model, sizeof model, "seed=%" PRIu64 " lookahead=%s whole-times=%d", seed,
                 seed % 3 ? "1" : "0.01", (int)(seed % 2));
        const struct sim_result expected = sim_run(&test_model_tangle, 1, 0, "%s", model);
        const struct sim_result got =
            sim_run(&test_model_tangle, ranks_for(seed), seed, "%s sync=conservative %s", model,
                    seed % 4 ? "" : "chaos=1");
        EXPECT_SAME_HISTORY(got, expected);
        ck_assert_uint_eq(got.counts.rolled_back, 0);
    }
}

TEST(a_lookahead_too_small_to_change_the_time_counts_as_zero)
{
    const struct sim_result expected = sim_run(&test_model_tangle, 1, 0, "lookahead=1e-30 end=8");
    const struct sim_result got =
        sim_run(&test_model_tangle, 3, 1, "lookahead=1e-30 end=8 sync=conservative");
    EXPECT_SAME_HISTORY(got, expected);
}

TEST(one_seed_replays_a_run_exactly)
{
    const struct sim_result first = sim_run(&test_model_tangle, 8, 5, "end=20");
    const struct sim_result again = sim_run(&test_model_tangle, 8, 5, "end=20");
    const struct sim_result other = sim_run(&test_model_tangle, 8, 6, "end=20");
    ck_assert_uint_eq(again.counts.rolled_back, first.counts.rolled_back);
    ck_assert_uint_eq(again.rounds, first.rounds);
    ck_assert_uint_ne(other.counts.rolled_back, first.counts.rolled_back);
}

TEST(the_digest_follows_the_seed_and_the_end)
{
    const uint64_t digest = sim_run(&test_model_tangle, 1, 0, "end=20").digest;
    ck_assert_uint_ne(sim_run(&test_model_tangle, 1, 0, "end=20 seed=2").digest, digest);
    ck_assert_uint_ne(sim_run(&test_model_tangle, 1, 0, "end=21").digest, digest);
    ck_assert_uint_eq(sim_run(&test_model_tangle, 1, 0, "end=19.5").digest, digest);
}

TEST(chaos_forces_rollbacks_on_one_rank)
{
    const struct sim_result expected = sim_run(&built_in_phold, 1, 0, "lps=50 end=30");
    const struct sim_result got = sim_run(&built_in_phold, 1, 0, "lps=50 end=30 chaos=7");
    EXPECT_SAME_HISTORY(got, expected);
    ck_assert_uint_gt(got.counts.rolled_back, 0);
}

TEST(every_pair_of_talking_lps_may_be_split_across_ranks)
{
    const char *model = "lps=10 pattern=ring remote=1 lookahead=0 start-events=2 end=30";
    const struct sim_result expected = sim_run(&built_in_phold, 1, 0, "%s", model);
    const struct sim_result got = sim_run(&built_in_phold, 10, 3, "%s", model);
    EXPECT_SAME_HISTORY(got, expected);
    ck_assert_uint_eq(got.counts.remote, got.counts.committed - 20);
}

TEST(messages_too_large_for_the_short_header_travel_whole)
{
    const struct sim_result expected = sim_run(&test_model_tangle, 1, 0, "huge=17M end=12");
    const struct sim_result got = sim_run(&test_model_tangle, 4, 1, "huge=17M end=12 window=1");
    EXPECT_SAME_HISTORY(got, expected);
    ck_assert_uint_gt(got.most_memory, 17 << 20);
}
