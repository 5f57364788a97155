/* The hybrid scheduler's choice, on made-up runs whose rates are known. */
#include "run/ab_test.h"
#include "support/test.h"

enum { RANKS = 2, TICKS_A_ROUND = 1000 };

/* Committed events a round, by whether rank 0 and rank 1 race. */
typedef uint64_t rates[2][2];

struct world {
    struct ab_test ranks[RANKS];
    struct sample total;
};

static struct world start_world(uint64_t committed)
{
    struct world world = {.total.committed = committed};
    for (int rank = 0; rank < RANKS; rank++)
        ab_test_init(&world.ranks[rank], RANKS, committed);
    return world;
}

/* Rank 0 commits three quarters, and rank 1 misses every third round. Returns the mean rate. */
static double run_rounds(struct world *world, const rates rate, int rounds)
{
    const uint64_t before = world->total.committed;
    for (int round = 0; round < rounds; round++) {
        world->total.ticks += TICKS_A_ROUND;
        world->total.committed += rate[world->ranks[0].on][world->ranks[1].on];
        for (int rank = 0; rank < (round % 3 ? RANKS : 1); rank++) {
            world->total.own_committed = world->total.committed * (rank ? 1 : 3) / 4;
            ab_test_review(&world->ranks[rank], world->total);
        }
    }
    return (double)(world->total.committed - before) / rounds;
}

static const struct {
    rates rate;
    bool races[RANKS];
} CASES[] = {
    {{{100, 10}, {10, 10}}, {false, false}},
    {{{100, 100}, {100, 150}}, {true, true}}, /* neither gains alone */
    {{{100, 70}, {150, 110}}, {true, false}},
    {{{100, 103}, {103, 103}}, {false, false}}, /* too close to tell from noise */
};

TEST_EACH(the_ranks_settle_on_the_fastest_plan_and_lose_little_to_trials, COUNT_OF(CASES))
{
    /* As after a restart, which must not put off the first trial. */
    struct world world = start_world(1000000000);
    const double mean = run_rounds(&world, CASES[_i].rate, 30000);
    for (int rank = 0; rank < RANKS; rank++)
        ck_assert_int_eq(world.ranks[rank].on_by_plan, CASES[_i].races[rank]);
    ck_assert_double_gt(mean,
                        0.96 * (double)CASES[_i].rate[CASES[_i].races[0]][CASES[_i].races[1]]);
}

TEST(the_ranks_stop_racing_when_it_stops_paying)
{
    struct world world = start_world(0);
    run_rounds(&world, CASES[1].rate, 10000);
    ck_assert(world.ranks[0].on_by_plan && world.ranks[1].on_by_plan);
    run_rounds(&world, (const rates){{300, 150}, {150, 150}}, 5000);
    ck_assert(!world.ranks[0].on_by_plan && !world.ranks[1].on_by_plan);
}
