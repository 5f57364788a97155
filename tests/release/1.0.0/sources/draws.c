/* Draws from one distribution, with parameters on each side of where its method changes. */
#include "ebb.h"

#include <stdio.h>
#include <string.h>

enum { SETS = 3, DRAWS = 20000 };

static double draw(ebb_lp *lp, int64_t distribution, ebb_id set)
{
    static const double SHAPE[] = {0.4, 1, 7.5}, CHANCE[] = {0.5, 0.03, 0.9};
    static const double MEAN[] = {0.7, 16.5, 1e6};
    static const uint64_t COUNT[] = {10, 1000, UINT64_C(3) << 62}, TRIALS[] = {16, 17, 1000000};
    switch (distribution) {
    case 0:
        return ebb_uniform(lp);
    case 1:
        return (double)ebb_below(lp, COUNT[set]);
    case 2:
        return ebb_exponential(lp, MEAN[set]);
    case 3:
        return ebb_normal(lp, MEAN[set], SHAPE[set]);
    case 4:
        return ebb_lognormal(lp, CHANCE[set], SHAPE[set]);
    case 5:
        return ebb_gamma(lp, SHAPE[set], 2.5);
    case 6:
        return ebb_weibull(lp, SHAPE[set], 2.5);
    case 7:
        return ebb_pareto(lp, SHAPE[set], 2.5);
    case 8:
        return (double)ebb_geometric(lp, CHANCE[set]);
    case 9:
        return (double)ebb_binomial(lp, TRIALS[set], CHANCE[set]);
    default:
        return (double)ebb_poisson(lp, MEAN[set]);
    }
}

static void init(ebb_lp *lp, void *state)
{
    (void)state;
    ebb_send(lp, ebb_self(lp), 1, NULL, 0);
}

/* A hash of every bit of every draw becomes the time of an event, and so enters the digest. */
static void forward(ebb_lp *lp, void *state, void *message)
{
    (void)state, (void)message;
    if (ebb_now(lp) != 1)
        return;
    char name[20];
    snprintf(name, sizeof name, "set_%d", (int)ebb_self(lp));
    uint64_t hash = 0;
    for (int i = 0; i < DRAWS; i++) {
        const double value = draw(lp, *(const int64_t *)ebb_shared(lp), ebb_self(lp));
        uint64_t bits;
        memcpy(&bits, &value, sizeof bits);
        hash = (hash ^ hash >> 32 ^ bits) * UINT64_C(0x9e3779b97f4a7c15);
        ebb_tally(lp, name, value);
    }
    ebb_send(lp, ebb_self(lp), 1 + (double)(hash >> 16) * 0x1p-48, NULL, 0);
}

static void setup(ebb_sim *sim)
{
    static const ebb_lp_type DRAWER = {.name = "drawer", .init = init, .forward = forward};
    *(int64_t *)ebb_share(sim, sizeof(int64_t)) = ebb_integer(sim, "from");
    ebb_add_lps(sim, &DRAWER, SETS);
}

static const ebb_option OPTIONS[] = {
    {"from", EBB_CHOICE, "uniform", "the distribution",
     .choices = "uniform|below|exponential|normal|lognormal|gamma|weibull|pareto|geometric|"
                "binomial|poisson"},
    {0}};

EBB_MODEL(.name = "draws", .summary = "One distribution", .options = OPTIONS, .setup = setup);
