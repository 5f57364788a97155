/* Prints a hash of the bits of many draws of each kind, and of the calls that move a stream. */
#include <inttypes.h>
#include <ross.h>

static uint64_t hash;

static void take(double value)
{
    uint64_t bits;
    memcpy(&bits, &value, sizeof bits);
    hash = (hash ^ bits ^ hash >> 29) * 1099511628211U;
}

static void draw_each(tw_rng_stream *g, int round)
{
    unsigned calls;
    take(tw_rand_unif(g));
    take(tw_rand_reverse_unif(g));
    take((double)tw_rand_integer(g, -5, round % 20 - 8));
    take((double)tw_rand_integer(g, 0, LONG_MAX));
    take((double)tw_rand_ulong(g, 4, round % 9));
    take((double)tw_rand_ulong(g, 0, ULONG_MAX));
    take(tw_rand_exponential(g, 0.3));
    take(tw_rand_pareto(g, 1.7, 3));
    take(tw_rand_weibull(g, 2, 0.8));
    take((double)tw_rand_binomial(g, round % 7, 0.4));
    take((double)tw_rand_geometric(g, 0.3));
    take((double)tw_rand_poisson(g, 3.3));
    take(tw_rand_gamma(g, 0.25 * (1 + round % 9), 1.3));
    take(tw_rand_normal_sd(g, 1, 3, &calls));
    take(calls + (double)g->count);
}

int main(int argc, char **argv)
{
    tw_init(&argc, &argv);
    tw_rng_stream g = {0};
    for (int round = 0; round < 5000; round++) {
        uint32_t seed[4] = {0, UINT32_MAX, round, 5};
        if (round % 100 == 0)
            tw_rand_initial_seed(&g, (tw_lpid)round << round % 47,
                                 round % 200 ? g_tw_pe->core_rng : NULL);
        else if (round % 100 == 50)
            rng_set_seed(&g, seed, g_tw_pe->rng);
        else if (round % 10 == 1)
            rng_init_generator(&g, (SeedType)(round % 3), g_tw_pe->rng);
        draw_each(&g, round);
        rng_get_state(&g, seed);
        take(seed[round % 4]);
    }
    printf("RESULT %016" PRIx64 "\n", hash);
    tw_end();
    return 0;
}
