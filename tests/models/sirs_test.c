/* The sirs model against Gillespie's direct method, which here shares no code or draws with it. */
#include "support/program.h"
#include "support/sim_run.h"

#include <stdlib.h>

extern const ebb_model built_in_sirs;

enum { AGENTS = 72, RUNS = 250 };
static const char *const FIGURES[] = {"susceptible", "infected", "recovered"};

enum { INFECTION, RECOVERY, WANING, REWIRING, MIGRATION, HOT_FACTOR, RATES };

static const struct scenario {
    int regions, hot;
    double infected, end, rates[RATES];
    int telling; /* the rate that the scenario must be able to see the loss of */
} SCENARIOS[] = {
    {1, 0, 0.2, 0.7, {0.5, 1, 1, 0.1, 0, 1}, INFECTION},
    {2, 0, 0.3, 4, {0.5, 1.5, 1, 0.1, 0.1, 1}, WANING},
    {1, 0, 0.15, 2.5, {0.3, 1, 0, 2, 0, 1}, REWIRING},
    {7, 0, 0.05, 2, {1, 0.5, 0.2, 0.1, 0.5, 1}, MIGRATION},
    {2, 24, 0.2, 0.5, {0.5, 1, 1, 0.2, 0.5, 10}, HOT_FACTOR},
};

/* Each ring lists the places, region by region, in the order in which they stand on it. */
struct world {
    const struct scenario *scenario;
    unsigned short random[3];
    int health[AGENTS], first[AGENTS], size[AGENTS], rings[4][AGENTS];
};

static int below(struct world *world, int n)
{
    return (int)(erand48(world->random) * n);
}

static void add_region(struct world *world, int first, int end)
{
    for (int i = first; i < end; i++) {
        world->first[i] = first;
        world->size[i] = end - first;
        world->health[i] = erand48(world->random) < world->scenario->infected;
        for (int ring = 0; ring < 4; ring++) {
            const int other = first + below(world, i - first + 1);
            world->rings[ring][i] = world->rings[ring][other];
            world->rings[ring][other] = i;
        }
    }
}

static void move_on_ring(struct world *world, int *ring, int agent)
{
    int *members = ring + world->first[agent], at = 0;
    const int others = world->size[agent] - 1, gap = below(world, others);
    while (members[at] != agent)
        at++;
    memmove(members + at, members + at + 1, (size_t)(others - at) * sizeof *members);
    memmove(members + gap + 1, members + gap, (size_t)(others - gap) * sizeof *members);
    members[gap] = agent;
}

static void swap_abroad(struct world *world, int agent)
{
    int other = agent;
    while (world->first[other] == world->first[agent])
        other = below(world, AGENTS);
    const int health = world->health[agent];
    world->health[agent] = world->health[other];
    world->health[other] = health;
}

/* Running sums over each agent's change of health, rewiring and migration. Returns the last. */
static double sum_rates(const struct world *world, double sums[3 * AGENTS])
{
    const double *rates = world->scenario->rates;
    int exposure[AGENTS] = {0};
    for (int ring = 0; ring < 4; ring++)
        for (int i = 0; i < AGENTS; i++) {
            const int next = i + 1 < world->first[i] + world->size[i] ? i + 1 : world->first[i];
            const int one = world->rings[ring][i], other = world->rings[ring][next];
            exposure[one] += world->health[other] == 1;
            exposure[other] += world->health[one] == 1;
        }
    double sum = 0;
    for (int i = 0; i < AGENTS; i++) {
        const double pace = i < world->scenario->hot ? rates[HOT_FACTOR] : 1;
        *sums++ = sum += pace * rates[world->health[i]] * (world->health[i] ? 1 : exposure[i]);
        *sums++ = sum += pace * rates[REWIRING];
        *sums++ = sum += rates[MIGRATION];
    }
    return sum;
}

static void run_gillespie(const struct scenario *scenario, int seed, double counts[3])
{
    struct world world = {.scenario = scenario, .random = {1, (unsigned short)(seed * 40503), 7}};
    const int hot = scenario->hot, rest = AGENTS - hot, regions = scenario->regions;
    add_region(&world, 0, hot);
    for (int i = 0; i < regions; i++)
        add_region(&world, hot + i * rest / regions, hot + (i + 1) * rest / regions);
    for (double now = 0, sums[3 * AGENTS], total; (total = sum_rates(&world, sums)) > 0;) {
        now -= log(1 - erand48(world.random)) / total;
        if (now >= scenario->end)
            break;
        const double pick = erand48(world.random) * total;
        int chosen = 0;
        while (chosen < 3 * AGENTS - 1 && sums[chosen] <= pick)
            chosen++;
        const int agent = chosen / 3;
        if (chosen % 3 == 0)
            world.health[agent] = (world.health[agent] + 1) % 3;
        else if (chosen % 3 == 1)
            for (int ring = 0; ring < 4; ring++)
                move_on_ring(&world, world.rings[ring], agent);
        else
            swap_abroad(&world, agent);
    }
    for (int i = 0; i < AGENTS; i++)
        counts[world.health[i]]++;
}

static void run_model(const struct scenario *scenario, int seed, double counts[3])
{
    const double *rates = scenario->rates;
    const struct sim_result result =
        sim_run(&built_in_sirs, 1, 0,
                "agents=%d regions=%d hot=%d start-infected=%g end=%g infection=%g recovery=%g "
                "waning=%g rewiring=%g migration=%g hot-factor=%g seed=%d",
                AGENTS, scenario->regions, scenario->hot, scenario->infected, scenario->end,
                rates[INFECTION], rates[RECOVERY], rates[WANING], rates[REWIRING], rates[MIGRATION],
                rates[HOT_FACTOR], seed);
    ck_assert_msg(!result.status, "%s", result.error);
    for (int i = 0; i < 3; i++)
        counts[i] = json_number(sim_run_last_report(), FIGURES[i]);
    ck_assert(counts[0] + counts[1] + counts[2] == AGENTS);
}

/* Of the three counts, and then of their squares. */
struct moments {
    double mean[6], mean_square[6];
};

static struct moments sample(void (*run)(const struct scenario *, int, double[3]),
                             const struct scenario *scenario)
{
    struct moments moments = {0};
    for (int seed = 1; seed <= RUNS; seed++) {
        double counts[3] = {0};
        run(scenario, seed, counts);
        for (int i = 0; i < 6; i++) {
            const double value = pow(counts[i % 3], i < 3 ? 1 : 2);
            moments.mean[i] += value / RUNS;
            moments.mean_square[i] += value * value / RUNS;
        }
    }
    return moments;
}

/* The largest difference of means, in standard errors. */
static double distance(struct moments a, struct moments b)
{
    double most = 0;
    for (int i = 0; i < 6; i++) {
        const double variance =
            a.mean_square[i] - a.mean[i] * a.mean[i] + b.mean_square[i] - b.mean[i] * b.mean[i];
        most = fmax(most, fabs(a.mean[i] - b.mean[i]) / sqrt(variance / (RUNS - 1)));
    }
    return most;
}

TEST_EACH(the_counts_match_an_exact_simulation, COUNT_OF(SCENARIOS))
{
    struct scenario scenario = SCENARIOS[_i];
    const struct moments got = sample(run_model, &scenario);
    EXPECT_NEAR(distance(got, sample(run_gillespie, &scenario)), 0, 3.5);
    /* The match would prove little if a process that lacks a part matched too. */
    scenario.rates[scenario.telling] = scenario.telling == HOT_FACTOR;
    ck_assert_double_gt(distance(got, sample(run_gillespie, &scenario)), 5);
}

#define SMALL                                                                                      \
    "agents=100 regions=3 hot=12 hot-factor=5 start-infected=0.2 rewiring=0.3 migration=0.5"

TEST(the_result_does_not_depend_on_ranks_rollbacks_work_or_the_curve)
{
    const struct sim_result expected = sim_run(&built_in_sirs, 1, 0, SMALL " end=3");
    for (int ranks = 1; ranks <= 4; ranks++) {
        const struct sim_result got =
            sim_run(&built_in_sirs, ranks, 1, SMALL " end=3 chaos=%d", ranks);
        ck_assert_uint_gt(got.counts.rolled_back, 0);
        EXPECT_SAME_HISTORY(got, expected);
    }
    const struct sim_result checked =
        sim_run(&built_in_sirs, 1, 0, SMALL " end=3 sync=check work=9");
    EXPECT_SAME_HISTORY(checked, expected);
    const struct sim_result sampled =
        sim_run(&built_in_sirs, 2, 1, SMALL " end=3 curve=%s", scratch_path("curve"));
    EXPECT_SAME_HISTORY(sampled, expected);
}

TEST(a_row_of_the_curve_is_the_result_of_a_run_that_ends_there)
{
    sim_run(&built_in_sirs, 3, 1, SMALL " end=2 chaos=1 curve-every=0.25 curve=%s",
            scratch_path("curve"));
    const char *curve = scratch_read("curve");
    EXPECT_CONTAINS(curve, "time,susceptible,infected,recovered\n0,");
    ck_assert_int_eq(count_occurrences(curve, "\n"), 1 + 8);
    for (int i = 1; i < 8; i++) {
        sim_run(&built_in_sirs, 1, 0, SMALL " end=%g", i * 0.25);
        const char *report = sim_run_last_report();
        char row[100];
        snprintf(row, sizeof row, "\n%g,%g,%g,%g\n", i * 0.25, json_number(report, FIGURES[0]),
                 json_number(report, FIGURES[1]), json_number(report, FIGURES[2]));
        EXPECT_CONTAINS(curve, row);
    }
}

/* The curve comes from a census in a pause, and the series from the agents' levels. */
TEST(the_series_is_the_curve_and_changes_no_result)
{
    sim_run(&built_in_sirs, 1, 0, SMALL " end=2.1");
    const char *plain = json_value(sim_run_last_report(), "results_digest");
    sim_run(&built_in_sirs, 1, 0, SMALL " end=2.1 curve-every=0.25 curve=%s",
            scratch_path("curve"));
    sim_run(&built_in_sirs, 3, 1, SMALL " end=2.1 chaos=1 series-every=0.25 series=%s",
            scratch_path("series"));
    ck_assert_str_eq(json_value(sim_run_last_report(), "results_digest"), plain);
    ck_assert_str_eq(shell_ok("awk -F, -v OFS=, '{print $1, $4, $2, $3}' series"),
                     scratch_read("curve"));
}

TEST(the_curve_ends_when_nothing_more_can_happen)
{
    const char *last_row =
        shell_ok("$ebb sirs --agents=50 --start-infected=1 --waning=0 --rewiring=0 "
                 "--migration=0 --end=inf --curve=c >out && tail -n 1 c");
    EXPECT_CONTAINS(last_row, ",0,0,50\n");
}

TEST(a_region_too_small_for_eight_neighbours_is_refused)
{
    const char *const cases[][2] = {{"--agents=8", "--agents"},
                                    {"--agents=89 --regions=10", "has room for 9"},
                                    {"--hot=8", "--hot=8"},
                                    {"--agents=20 --hot=12", "--hot=12"}};
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        const struct outcome refused = shell("$ebb sirs %s", cases[i][0]);
        ck_assert_int_eq(refused.status, 2);
        EXPECT_CONTAINS(refused.err, cases[i][1]);
    }
    shell_ok("$ebb sirs --agents=9 --migration=5 && $ebb sirs --agents=18 --hot=9 --end=1");
}
