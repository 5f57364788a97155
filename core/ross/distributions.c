/* ROSS's distributions. Results depend on each operation and its order, so none may be tidied. */
#include "ross/clcg4.h"
#include "ross/shim.h"

long tw_rand_integer(tw_rng_stream *g, long low, long high)
{
    const long end = high + (high != LONG_MAX);
    if (end <= low)
        return 0;
    const long span = (long)((unsigned long)end - (unsigned long)low);
    return (long)((unsigned long)low + (unsigned long)(long)(clcg4_next(g) * (double)span));
}

unsigned long tw_rand_ulong(tw_rng_stream *g, unsigned long low, unsigned long high)
{
    const unsigned long end = high + (high != ULONG_MAX);
    return end < low ? 0 : low + (unsigned long)(clcg4_next(g) * (double)(end - low));
}

long tw_rand_binomial(tw_rng_stream *g, long trials, double chance)
{
    long successes = 0;
    for (long i = 0; i < trials; i++)
        successes += clcg4_next(g) <= chance;
    return successes;
}

long tw_rand_geometric(tw_rng_stream *g, double chance)
{
    long trials = 1;
    while (clcg4_next(g) > chance)
        trials++;
    return trials;
}

long tw_rand_poisson(tw_rng_stream *g, double mean)
{
    const double bound = exp(-mean);
    long count = 0;
    double product = clcg4_next(g);
    /* With a mean above 745 the bound is 0, and only the second test ends the loop. */
    for (; product >= bound && product > 0; count++)
        product *= clcg4_next(g);
    return count;
}

double tw_rand_exponential(tw_rng_stream *g, double mean)
{
    return -mean * log(clcg4_next(g));
}

double tw_rand_pareto(tw_rng_stream *g, double shape, double scale)
{
    return scale / pow(clcg4_next(g), 1 / shape);
}

double tw_rand_weibull(tw_rng_stream *g, double mean, double shape)
{
    return mean / tgamma(1 + 1 / shape) * pow(-log(clcg4_next(g)), 1 / shape);
}

/* Cheng, 1977. */
static double gamma_above_one(tw_rng_stream *g, double shape)
{
    const double a = 1 / sqrt(2 * shape - 1);
    for (;;) {
        const double first = clcg4_next(g), second = clcg4_next(g);
        const double v = a * log(first / (1 - first)), y = shape * exp(v);
        const double z = first * first * second, w = (shape - log(4)) + (shape + 1 / a) * v - y;
        if (w + (1 + log(4.5)) - 4.5 * z >= 0 || w >= log(z))
            return y;
    }
}

/* Ahrens and Dieter, 1974. */
static double gamma_below_one(tw_rng_stream *g, double shape)
{
    const double b = (exp(1) + shape) / exp(1);
    for (;;) {
        const double p = b * clcg4_next(g), second = clcg4_next(g);
        const double y = p <= 1 ? pow(p, 1 / shape) : -log((b - p) / shape);
        if (second <= (p <= 1 ? exp(-y) : pow(y, shape - 1)))
            return y;
    }
}

double tw_rand_gamma(tw_rng_stream *g, double shape, double scale)
{
    if (!isfinite(shape) || shape < 0)
        return NAN;
    if (shape == 1)
        return tw_rand_exponential(g, scale);
    return scale * (shape > 1 ? gamma_above_one(g, shape) : gamma_below_one(g, shape));
}

static bool lies_in(const void *place, const void *block, size_t size)
{
    return (uintptr_t)place - (uintptr_t)block < size;
}

/* A model can reverse its draws, but not the pair that they leave here. A stream that is not the
 * LP's own may be a copy on the stack, and gone by the time of a rollback. */
static void save_normal_pair(tw_rng_stream *g)
{
    const tw_lp *lp = shim.running;
    if (shim_record() && (lies_in(g, lp->rng, g_tw_nRNG_per_lp * sizeof *g) ||
                          lies_in(g, lp->cur_state, lp->type->state_sz)))
        ebb_save(&shim.pe->running, &g->tw_normal_u1,
                 sizeof *g - offsetof(tw_rng_stream, tw_normal_u1));
}

double tw_rand_normal01(tw_rng_stream *g, unsigned *calls)
{
    save_normal_pair(g);
    const bool fresh = !g->tw_normal_flipflop;
    g->tw_normal_flipflop = fresh;
    if (calls)
        *calls = fresh ? 2 : 0;
    if (fresh) {
        g->tw_normal_u1 = clcg4_next(g);
        g->tw_normal_u2 = clcg4_next(g);
    }
    const double radius = sqrt(-2 * log(g->tw_normal_u1)), angle = tw_opi * g->tw_normal_u2;
    return radius * (fresh ? sin(angle) : cos(angle));
}

double tw_rand_normal_sd(tw_rng_stream *g, double mean, double deviation, unsigned *calls)
{
    return mean + tw_rand_normal01(g, calls) * deviation;
}

double tw_rand_lognormal(tw_rng_stream *g, double mean, double deviation, unsigned *calls)
{
    return exp(mean + deviation * tw_rand_normal01(g, calls));
}
