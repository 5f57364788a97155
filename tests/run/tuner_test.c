/* The tuner, judged by whole runs on the simulated clock, which are the same on any machine. The
 * clock charges for handlers, polls and messages, but not for the kernel's own work or for cache
 * misses; what guards against those is tested by the knobs that a run ends with. */
#include "support/program.h"
#include "support/timed_model.h"

enum { RANKS = 4 };

enum load_name { LIGHT, HEAVY, LIGHT_APART, DENSE_APART, FEW_LPS, LOOSE, WITH_LOOKAHEAD };

/* Each least speed-up is about four fifths of what the tuner reaches. */
static const struct load {
    int ranks_a_host, ticks;
    const char *options;
    double least_speed_up, least_efficiency;
} LOADS[] = {
    [LIGHT] = {RANKS, 100, "lps=8192 end=40 remote=0.1", 2.7, 0.9},
    [HEAVY] = {RANKS, 200000, "lps=64 end=300 remote=0.5", 2.5, 0.75},
    [LIGHT_APART] = {1, 200, "lps=8192 end=40 remote=0.25", 1.7, 0.8},
    [DENSE_APART] = {1, 2000, "lps=2048 end=60 remote=1", 2.3, 0.85},
    [FEW_LPS] = {RANKS, 1000, "lps=32 end=1500 remote=1", 1.1, 0.55},
    [LOOSE] = {RANKS, 2000, "lps=5 end=6000 remote=0.05", 1.1, 0.65},
    [WITH_LOOKAHEAD] = {RANKS, 200, "lps=2048 end=200 remote=0.5 lookahead=1", 2.9, 0.9},
};

struct tuned {
    double speed_up; /* over the handlers of the committed events, run one after another */
    double efficiency, ticks_a_round;
    double batch, kps, window; /* of rank 0, at the end */
};

static struct tuned run_load(enum load_name name, const char *more_options)
{
    const struct load *load = &LOADS[name];
    simulated_keep_time();
    const struct sim_result got = sim_run_on_hosts(&timed_model, RANKS, load->ranks_a_host,
                                                   "sync=optimistic balance=off ticks=%d %s %s",
                                                   load->ticks, load->options, more_options);
    EXPECT(!got.status, "%s", got.error);
    const char *rank = strstr(sim_run_last_report(), "\"per_rank\"");
    const double committed = (double)got.counts.committed, elapsed = (double)simulated_elapsed();
    return (struct tuned){
        .speed_up = committed * load->ticks / elapsed,
        .efficiency = committed / (committed + (double)got.counts.rolled_back),
        .ticks_a_round = elapsed / (double)got.rounds,
        .batch = json_number(rank, "batch"),
        .kps = json_number(rank, "nkp"),
        .window =
            strcmp(json_value(rank, "window"), "null") ? json_number(rank, "window") : INFINITY,
    };
}

TEST_EACH(a_tuned_run_is_fast_and_wastes_little, COUNT_OF(LOADS))
{
    const struct tuned got = run_load((enum load_name)_i, "");
    EXPECT(got.speed_up >= LOADS[_i].least_speed_up && got.efficiency >= LOADS[_i].least_efficiency,
           "speed-up %.2f and efficiency %.2f in %s", got.speed_up, got.efficiency,
           sim_run_last_settings());
}

/* Otherwise the bounds above would hold whatever the tuner did. */
TEST(the_simulated_clock_punishes_bad_knobs)
{
    ck_assert_double_lt(run_load(LIGHT, "batch=1").speed_up, LOADS[LIGHT].least_speed_up / 2);
    ck_assert_double_lt(run_load(HEAVY, "batch=1024").speed_up, LOADS[HEAVY].least_speed_up * 0.7);
    ck_assert_double_lt(run_load(FEW_LPS, "window=0").speed_up,
                        LOADS[FEW_LPS].least_speed_up * 0.7);
}

TEST(light_events_get_long_batches_and_heavy_ones_short)
{
    ck_assert_double_ge(run_load(LIGHT, "").batch, 64);
    ck_assert_double_le(run_load(HEAVY, "").batch, 2);
}

/* A round has a cost, and so has the history that piles up between two. */
TEST(gvt_rounds_are_neither_too_many_nor_too_few)
{
    const enum load_name loads[] = {LIGHT, FEW_LPS, LOOSE, WITH_LOOKAHEAD};
    for (size_t i = 0; i < COUNT_OF(loads); i++) {
        const double ticks = run_load(loads[i], "").ticks_a_round;
        EXPECT(ticks > 30000 && ticks < 200000, "%.0f ticks a round in %s", ticks,
               sim_run_last_settings());
    }
}

TEST(kps_are_added_only_where_bystanders_are_rolled_back)
{
    ck_assert_double_ge(run_load(DENSE_APART, "").kps, 128);
    ck_assert_double_le(run_load(WITH_LOOKAHEAD, "").kps, 128);
}

/* An event's mean delay is 1. */
TEST(the_window_settles_near_the_delay_of_an_event)
{
    const double window = run_load(DENSE_APART, "").window;
    EXPECT(window > 0.4 && window < 10, "the window is %g", window);
}

/* Powers of two scale every time exactly, so the runs must agree to the tick. */
TEST_EACH(the_unit_of_simulated_time_makes_no_difference, 2)
{
    const double unit = _i ? 0x1p30 : 0x1p-30;
    char options[100];
    snprintf(options, sizeof options, "mean=%.17g end=%.17g", unit, 1500 * unit);
    const struct tuned expected = run_load(FEW_LPS, "end=1500"), got = run_load(FEW_LPS, options);
    ck_assert_double_eq(got.speed_up, expected.speed_up);
    ck_assert_double_eq(got.window / unit, expected.window);
}

TEST(knobs_that_the_user_gave_are_left_alone)
{
    const struct tuned got = run_load(DENSE_APART, "batch=7 nkp=3 window=0.5");
    ck_assert(got.batch == 7 && got.kps == 3 && got.window == 0.5);
}
