/* Folding, spreading and placing, judged by whole runs on the simulated clock. */
#include "support/program.h"
#include "support/sim_run.h"
#include "support/simulated_net.h"

static struct world {
    enum { GRID, TOKEN, STAR, PHASES, HOARD, BURSTS } shape;
    ebb_id side; /* a power of two; the LPs are its square */
    uint64_t ticks;
    bool cannot_move;
    size_t spare_bytes; /* of each state */
} world;

/* A bijection that leaves no neighbours together, and its inverse. */
static ebb_id scramble(ebb_id id, bool back)
{
    const ebb_id mask = world.side * world.side - 1, odd = 0x9e3779b1;
    const int half = __builtin_ctzll(world.side);
    ebb_id inverse = odd;
    for (int i = 0; i < 5; i++)
        inverse *= 2 - odd * inverse;
    for (int round = 0; round < 3; round++) {
        id = back ? id ^ id >> half : id;
        id = id * (back ? inverse : odd) & mask;
        id = back ? id : id ^ id >> half;
    }
    return id;
}

/* In PHASES, all LPs are busy for 400 time units of every 20,000, and otherwise one token goes
 * round. */
enum { BUSY_TIME = 400, CYCLE = 20000 };

static void init(ebb_lp *lp, void *state)
{
    (void)state;
    const bool has_token = ebb_self(lp) == 1;
    if (has_token ||
        (world.shape != TOKEN && world.shape != HOARD && world.shape != BURSTS && ebb_self(lp)))
        ebb_send(lp, ebb_self(lp), ebb_uniform(lp), &has_token, sizeof has_token);
}

static void forward(ebb_lp *lp, void *state, void *message)
{
    const ebb_id lps = world.side * world.side, self = ebb_self(lp);
    const ebb_id steps[] = {1, lps - 1, world.side, lps - world.side};
    const bool is_token = *(bool *)message, is_calm = fmod(ebb_now(lp), CYCLE) > BUSY_TIME;
    if (world.shape == BURSTS) {
        for (ebb_id to = 0; is_token && to < lps; to++)
            ebb_send(lp, to, to == self ? 1 : 0.5, &(bool){to == self}, sizeof(bool));
        simulated_spend(world.ticks);
        return;
    }
    double delay = ebb_exponential(lp, 1);
    ebb_id to = ebb_below(lp, lps);
    if (world.shape == GRID)
        to = scramble((scramble(self, true) + steps[to % 4]) % lps, false);
    if (world.shape == STAR && self)
        to = 0;
    if (world.shape == STAR && !self)
        to += !to, delay = 0.001;
    if (world.shape == PHASES && !is_token)
        to = self, delay += is_calm ? CYCLE - fmod(ebb_now(lp), CYCLE) : 0;
    if (world.shape == HOARD && ebb_now(lp) > 30000)
        ebb_set_timer(lp, (uint32_t) * (uint64_t *)state, 1e9, (char[1000]){0}, 1000);
    simulated_spend(world.shape == PHASES && !is_token ? 100 * world.ticks : world.ticks);
    ebb_tally(lp, "events_before", (double)(*(uint64_t *)state)++);
    ebb_send(lp, to, delay, message, sizeof(bool));
}

static int last_rank_of[128 * 128];

static void finish(ebb_lp *lp, void *state)
{
    (void)state;
    last_rank_of[ebb_self(lp)] = lp->pe->net->rank;
}

/* The share of the grid's links that join two ranks. */
static double cut_share(void)
{
    const ebb_id lps = world.side * world.side;
    double cut = 0;
    for (ebb_id at = 0; at < lps; at++) {
        const int rank = last_rank_of[scramble(at, false)];
        cut += rank != last_rank_of[scramble((at + 1) % lps, false)];
        cut += rank != last_rank_of[scramble((at + world.side) % lps, false)];
    }
    return cut / (double)(2 * lps);
}

static void set_up(ebb_sim *sim)
{
    ebb_add_lps(sim,
                &(ebb_lp_type){"cell", 8 + world.spare_bytes, init, forward, .finish = finish,
                               .flat = !world.cannot_move},
                world.side * world.side);
}

static const ebb_model MODEL = {EBB_INTERFACE, .name = "shapes", .setup = set_up};

struct outcome_of_run {
    struct sim_result result;
    double speed_up, ranks_at_work, remote_share;
    int folds, spreads, last_ranks;
};

static struct outcome_of_run run_beside_one_rank(int ranks, int ranks_a_host, const char *options)
{
    simulated_keep_time();
    const struct sim_result expected =
        sim_run(&MODEL, 1, 1, "%.*s", (int)strcspn(options, " "), options);
    const double sequential = (double)simulated_elapsed();
    struct outcome_of_run got = {.result =
                                     sim_run_on_hosts(&MODEL, ranks, ranks_a_host, "%s %s", options,
                                                      strstr(options, "sync") ? "" : "sync=auto"),
                                 .last_ranks = ranks};
    EXPECT_SAME_HISTORY(got.result, expected);
    got.speed_up = sequential / (double)simulated_elapsed();
    got.remote_share = (double)got.result.counts.remote / (double)got.result.counts.committed;
    got.ranks_at_work = json_number(sim_run_last_report(), "ranks_at_work");
    const char *at = strstr(sim_run_last_report(), "\"ranks_over_time\"");
    for (const char *end = strchr(at, ']'); (at = strstr(at + 1, "\"ranks\"")) && at < end;) {
        const int now = (int)json_number(at, "ranks");
        got.folds += now < got.last_ranks;
        got.spreads += now > got.last_ranks;
        got.last_ranks = now;
    }
    return got;
}

TEST_EACH(a_model_with_no_parallelism_folds_and_stays_folded, 4)
{
    const int ranks = (int[]){2, 2, 64, 512}[_i], ranks_a_host = (int[]){2, 1, 8, 32}[_i];
    world = (struct world){TOKEN, 32, .ticks = 4000};
    const struct outcome_of_run got = run_beside_one_rank(ranks, ranks_a_host, "end=3e5");
    ck_assert_int_eq(got.last_ranks, 1);
    ck_assert_int_le(got.spreads, 2);
    ck_assert_double_gt(got.speed_up, 0.9);
    ck_assert_double_lt(got.ranks_at_work, 1 + 0.1 * ranks);
}

TEST_EACH(a_run_folds_only_if_all_is_left_to_it, 5)
{
    static const char *const options[] = {"end=2e4 sync=optimistic", "end=2e4 batch=8",
                                          "end=2e4 balance=off", "end=2e4 mapping=block",
                                          "end=2e4"};
    world = (struct world){TOKEN, 32, .ticks = 1000, .cannot_move = _i == 4};
    ck_assert_double_eq(run_beside_one_rank(2, 2, options[_i]).ranks_at_work, 2);
    EXPECT_CONTAINS(json_value(sim_run_last_report(), "advice"), "one rank would be faster");
    EXPECT_CONTAINS(json_value(sim_run_last_report(), "advice"),
                    _i == 4 ? "'cell' .flat" : "leave");
}

TEST(a_run_follows_parallelism_that_comes_and_goes)
{
    world = (struct world){PHASES, 4, .ticks = 3000};
    const struct outcome_of_run got = run_beside_one_rank(2, 1, "end=79000");
    ck_assert_int_ge(got.folds, 3);
    ck_assert_int_ge(got.spreads, 3);
    ck_assert_int_le(got.spreads, 8);
    ck_assert_double_gt(got.speed_up, 1.15);
}

TEST_EACH(a_scrambled_grid_is_placed_by_its_traffic, 3)
{
    const int ranks = (int[]){2, 64, 512}[_i];
    world = (struct world){GRID, (ebb_id[]){32, 64, 128}[_i],
                           .ticks = (uint64_t[]){20000, 40000, 40000}[_i]};
    const struct outcome_of_run got =
        run_beside_one_rank(ranks, 128, (const char *[]){"end=200", "end=80", "end=45"}[_i]);
    /* The best are 0.03, 0.125 and 0.18, and the ids alone give 0.5, 0.98 and 1. */
    ck_assert_double_lt(cut_share(), ((double[]){0.07, 0.25, 0.35}[_i]));
    ck_assert_double_lt(got.remote_share, 0.9 * (1 - 1.0 / ranks));
    ck_assert_uint_le(got.result.migrations, 3);
    ck_assert_int_eq(got.last_ranks, ranks);
}

TEST(a_heavy_lp_gets_a_rank_to_itself)
{
    world = (struct world){STAR, 16, .ticks = 50000};
    const struct outcome_of_run got = run_beside_one_rank(2, 2, "end=200");
    const double lps = json_number(strstr(sim_run_last_report(), "\"per_rank\""), "lps");
    ck_assert_double_le(fmin(lps, 256 - lps), 8);
    ck_assert_double_gt(got.speed_up, 1.5);
}

TEST(a_folded_run_that_outgrows_one_rank_spreads_again)
{
    world = (struct world){HOARD, 32, .ticks = 2000};
    const struct outcome_of_run got = run_beside_one_rank(4, 4, "end=31500 memory=1M ");
    ck_assert_int_ge(got.folds, 1);
    ck_assert_int_eq(got.last_ranks, 4);
}

/* One LP's sends at one time run in order, so all of the second rank's share comes last. */
TEST(ranks_share_a_burst_of_simultaneous_events)
{
    world = (struct world){BURSTS, 64, .ticks = 20000};
    const struct outcome_of_run got = run_beside_one_rank(2, 2, "end=40");
    ck_assert_int_eq(got.last_ranks, 2);
    ck_assert_double_gt(got.speed_up, 1.5);
}

TEST_EACH(states_that_are_dear_to_save_start_on_one_rank_and_spread_if_events_are_dearer, 2)
{
    world = (struct world){GRID, 16, .ticks = _i ? 2000000 : 1000, .spare_bytes = 64 << 10};
    const struct outcome_of_run got = run_beside_one_rank(2, 2, _i ? "end=40" : "end=200");
    const char *first = strstr(sim_run_last_report(), "\"ranks_over_time\"");
    ck_assert_double_eq(json_number(first, "ranks"), 1);
    ck_assert_int_eq(got.last_ranks, 1 + _i);
    ck_assert_double_gt(got.speed_up, _i ? 1.5 : 0.95);
}
