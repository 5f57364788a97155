/* Racing threads commit the sequential history. `make sanitize-threads` runs these too. */
#include "support/program.h"
#include "support/sim_run.h"

#include <sched.h>
#include <stdatomic.h>

static const char *const UNDOS[] = {"reverse", "save", "kernel"};

static int ranks_for(uint64_t seed)
{
    return 1 + (int)(seed % 3);
}

/* Of two options with one name, the last counts. */
static const char *racing_knobs(uint64_t seed)
{
    static char text[300];
    snprintf(text, sizeof text, "%s sync=%s threads=%d", sim_run_random_knobs(seed),
             seed % 2 ? "racer" : "hybrid chaos=3", 1 + (int)(hash_word(seed) % 4));
    return text;
}

TEST_EACH(racing_commits_the_sequential_history, 2)
{
    enum { SEEDS = 18 };
    int went_back_alone = 0, cancelled = 0, changed_both_ways = 0;
    for (uint64_t seed = (uint64_t)_i * SEEDS, end = seed + SEEDS; seed < end; seed++) {
        char model[100];
        snprintf(model, sizeof model,
                 "seed=%" PRIu64 " lookahead=%d whole-times=%d reverse=%d end=12", seed,
                 seed % 7 < 2, seed % 5 < 2, _i);
        const struct sim_result expected = sim_run(&test_model_tangle, 1, 0, "%s", model);
        const struct sim_result got =
            sim_run(&test_model_tangle, ranks_for(seed), seed, "%s %s", model, racing_knobs(seed));
        EXPECT_SAME_HISTORY(got, expected);
        went_back_alone += ranks_for(seed) == 1 && got.counts.rolled_back;
        cancelled += got.counts.anti_messages > 0;
        changed_both_ways +=
            count_occurrences(sim_run_last_report(), "\"from\"") > 2 * ranks_for(seed);
    }
    ck_assert_int_gt(went_back_alone, 0);
    ck_assert_int_gt(cancelled, SEEDS / 3);
    ck_assert_int_gt(changed_both_ways, 0);
}

TEST_EACH(timers_blocks_tallies_and_output_survive_racing, COUNT_OF(UNDOS))
{
    uint64_t rolled_back = 0;
    for (uint64_t seed = 0; seed < 8; seed++) {
        char model[200];
        snprintf(model, sizeof model, "load=3 patience=4 end=30 seed=%" PRIu64 " trace=1 output=%s",
                 seed, scratch_path("out"));
        const struct sim_result expected =
            sim_run(&test_model_queues, 1, 0, "%s undo=%s", model, UNDOS[_i]);
        const char *expected_text = scratch_read("out");
        const struct sim_result got =
            sim_run(&test_model_queues, ranks_for(seed), seed, "%s undo=%s %s", model, UNDOS[_i],
                    racing_knobs(seed));
        EXPECT_SAME_HISTORY(got, expected);
        EXPECT(*expected_text && !strcmp(scratch_read("out"), expected_text), "other output in %s",
               sim_run_last_settings());
        rolled_back += got.counts.rolled_back;
    }
    ck_assert_uint_gt(rolled_back, 100);
}

TEST(large_states_are_saved_by_racing_threads)
{
    for (uint64_t seed = 1; seed < 4; seed++) {
        const struct sim_result got = sim_run(&test_model_cells, ranks_for(seed), seed,
                                              "undo=kernel state=2K sync=racer threads=3 chaos=1");
        /* The first 2^6 rows of Pascal's triangle hold 3^6 odd numbers. */
        EXPECT_NEAR(json_number(sim_run_last_report(), "count"), 729, 0);
        /* A state that was never restored need not have been saved. */
        ck_assert_uint_gt(got.counts.rolled_back, 0);
        EXPECT_CONTAINS(sim_run_last_report(), "\"sync\": \"racer\"");
        ck_assert_int_eq(json_number(strstr(sim_run_last_report(), "\"per_rank\""), "threads"), 3);
    }
}

TEST_EACH(a_cap_on_memory_holds_racing_threads_back, 2)
{
    const char *model = "lps=200 start-events=8 lookahead=0 end=10";
    const char *reckless = "sync=racer threads=3 window=inf batch=100000";
    const struct sim_result expected = sim_run(&built_in_phold, 1, 0, "%s", model);
    const struct sim_result free_run =
        sim_run(&built_in_phold, _i + 1, 1, "%s %s", model, reckless);
    const struct sim_result got =
        sim_run(&built_in_phold, _i + 1, 1, "%s %s memory=200K", model, reckless);
    EXPECT_SAME_HISTORY(got, expected);
    ck_assert_uint_gt(free_run.most_memory, got.most_memory);
    ck_assert_uint_lt(got.most_memory, 300 << 10);
}

TEST(the_user_can_fix_which_ranks_race)
{
    const char *model = "lps=60 lookahead=0 end=5";
    const struct sim_result expected = sim_run(&built_in_phold, 1, 0, "%s", model);
    const struct sim_result got =
        sim_run(&built_in_phold, 4, 1, "%s sync=hybrid threads=2 racing=0,2-3 chaos=1", model);
    EXPECT_SAME_HISTORY(got, expected);
    const char *rank = strstr(sim_run_last_report(), "\"per_rank\"");
    ck_assert_int_eq(count_occurrences(rank, "\"from\""), 4);
    for (int i = 0; i < 4; i++) {
        rank = strstr(rank + 1, "\"modes\"");
        ck_assert_str_eq(json_value(rank, "sync"), i == 1 ? "optimistic" : "racer");
    }
}

/* ---- A straggler, staged: LP 0 holds its event at time 1 until LP 1 has run its own at time 2,
 * and then sends it one for time 1.5. What LP 1 does at time 2 depends on whether that came. */

static enum finale { CARRY_ON, FAIL_IF_EARLY, STOP_IF_EARLY, FAIL_ANYWAY, STOP_ANYWAY } finale;
static atomic_bool overtaken;

static void start_stage(ebb_lp *lp, void *state)
{
    (void)state;
    ebb_send(lp, ebb_self(lp), 1 + (double)ebb_self(lp), NULL, 0);
}

static void act(ebb_lp *lp, void *state, void *message)
{
    (void)message;
    bool *warned = state;
    if (ebb_now(lp) == 1) {
        while (!overtaken)
            sched_yield();
        ebb_send(lp, 1, 0.5, NULL, 0);
    } else if (ebb_now(lp) == 1.5) {
        *warned = true;
    } else if (ebb_now(lp) == 2) {
        overtaken = true;
        ebb_tally(lp, "warned", *warned);
        ebb_send(lp, 0, 1, NULL, 0);
        if (finale == FAIL_ANYWAY || (finale == FAIL_IF_EARLY && !*warned))
            ebb_fail(lp, "warned: %d", *warned);
        if (finale == STOP_ANYWAY || (finale == STOP_IF_EARLY && !*warned))
            ebb_stop(lp);
    }
}

static void set_stage(ebb_sim *sim)
{
    ebb_add_lps(sim, &(ebb_lp_type){.state_size = 1, .init = start_stage, .forward = act}, 2);
}

TEST_EACH(what_a_thread_did_ahead_of_a_straggler_leaves_no_trace, STOP_ANYWAY + 1)
{
    const ebb_model model = {EBB_INTERFACE, .name = "stage", .setup = set_stage};
    finale = (enum finale)_i;
    overtaken = true;
    const struct sim_result expected = sim_run(&model, 1, 0, "end=9");
    overtaken = false;
    const struct sim_result got = sim_run(&model, 1, 0, "end=9 sync=racer threads=2");
    ck_assert_uint_gt(got.counts.rolled_back, 0);
    if (finale == FAIL_ANYWAY) {
        ck_assert_str_eq(got.error, "LP 1 at time 2: warned: 1");
        return;
    }
    EXPECT_SAME_HISTORY(got, expected);
    ck_assert_uint_eq(got.counts.committed, finale == STOP_ANYWAY ? 3 : 4);
}

/* ---- Each LP has a clock that ticks, and then sends a pair of events, the later half first. Not
 * even a speculative handler may run ahead of its own tick, or see the later half without the
 * earlier, since a model can rely on both under Time Warp. */

enum { CLOCKS = 6 };
static atomic_int overtakings, run_by_workers;
static _Thread_local bool is_main_thread;

struct clock {
    double next_tick;
    int64_t open_pairs[CLOCKS];
};

struct half {
    ebb_id sender;
    int64_t step; /* 1 for the earlier, -1 for the later */
};

static void tick(ebb_lp *lp, void *state)
{
    const double period = ebb_exponential(lp, 1), delay = ebb_exponential(lp, 0.3);
    ((struct clock *)state)->next_tick = ebb_now(lp) + period;
    ebb_send(lp, ebb_self(lp), period, NULL, 0);
    const ebb_id to = ebb_below(lp, CLOCKS);
    ebb_send(lp, to, 1.5 * delay, &(struct half){ebb_self(lp), -1}, sizeof(struct half));
    ebb_send(lp, to, delay, &(struct half){ebb_self(lp), 1}, sizeof(struct half));
}

static void watch_order(ebb_lp *lp, void *state, void *message)
{
    struct clock *clock = state;
    const struct half *half = message;
    run_by_workers += !is_main_thread;
    overtakings += ebb_now(lp) > clock->next_tick;
    if (ebb_message_size(lp))
        overtakings += (clock->open_pairs[half->sender] += half->step) < 0;
    else
        tick(lp, state);
}

static void set_up_clocks(ebb_sim *sim)
{
    const ebb_lp_type type = {
        .state_size = sizeof(struct clock), .init = tick, .forward = watch_order};
    ebb_add_lps(sim, &type, CLOCKS);
}

TEST(no_thread_overtakes_what_time_warp_would_keep_in_order)
{
    const ebb_model model = {EBB_INTERFACE, .name = "clocks", .setup = set_up_clocks};
    is_main_thread = true;
    const struct sim_result expected = sim_run(&model, 1, 0, "end=1000");
    /* On a busy machine, one run may be over before the other threads get a core. */
    for (int chaos = 1; run_by_workers < 1000; chaos++) {
        EXPECT(chaos <= 50, "the other threads ran only %d events", (int)run_by_workers);
        const struct sim_result got =
            sim_run(&model, 1, 0, "end=1000 sync=racer threads=4 chaos=%d", chaos);
        EXPECT_SAME_HISTORY(got, expected);
        ck_assert_uint_gt(got.counts.rolled_back, 0);
    }
    ck_assert_int_eq(overtakings, 0);
}
