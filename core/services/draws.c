/* The distributions of ebb.h. None keeps state between calls, so the counter is all there is to
 * undo, and each takes a time that grows at most with the logarithm of its parameters. */
#include "base/compiler.h"
#include "kernel/handler.h"
#include "random/ziggurat.h"

#include <portable_math.h>

/* Counts below this are drawn one by one. */
enum { FEW = 16 };

static double unit_of(uint64_t bits)
{
    return (double)(int64_t)(bits >> 11) * 0x1p-53;
}

static COLD void refuse(ebb_lp *lp, const char *function, const char *rule, double value)
{
    ebb_fail(lp, "%s needs %s, not %g", function, rule, value);
}

/* Conditions are written so that NaN fails them. */
#define REQUIRE(condition, rule, value)                                                            \
    do {                                                                                           \
        if (unlikely(!(condition))) {                                                              \
            refuse(lp, __func__, rule, (double)(value));                                           \
            return 0;                                                                              \
        }                                                                                          \
    } while (0)

static double uniform(ebb_lp *lp)
{
    return unit_of(generator_next(&lp->generator));
}

double ebb_uniform(ebb_lp *lp)
{
    return uniform(lp);
}

uint64_t ebb_below(ebb_lp *lp, uint64_t n)
{
    REQUIRE(n > 0, "a count above 0", n);
    /* Lemire's method: the draws that would favour some results are drawn again. */
    uint128 scaled;
    do
        scaled = (uint128)generator_next(&lp->generator) * n;
    while (unlikely((uint64_t)scaled < n) && (uint64_t)scaled < -n % n);
    return (uint64_t)(scaled >> 64);
}

static double exponential_at_edge(ebb_lp *lp, size_t layer, double x);

ALWAYS_INLINE double exponential(ebb_lp *lp)
{
    const uint64_t bits = generator_next(&lp->generator);
    const size_t layer = bits % ZIGGURAT_LAYERS;
    const double x = unit_of(bits) * ziggurat.width[layer];
    return likely(x < ziggurat.width[layer + 1]) ? x : exponential_at_edge(lp, layer, x);
}

static NOINLINE double exponential_at_edge(ebb_lp *lp, size_t layer, double x)
{
    if (layer == 0)
        return ZIGGURAT_TAIL_START + exponential(lp);
    const double *height = ziggurat.height + layer;
    return height[0] + uniform(lp) * (height[1] - height[0]) < portable_exp(-x) ? x
                                                                                : exponential(lp);
}

double ebb_exponential(ebb_lp *lp, double mean)
{
    REQUIRE(mean >= 0, "a mean of 0 or more", mean);
    return mean * exponential(lp);
}

/* The half normal, by rejection from the exponential, with a random sign. */
static double normal(ebb_lp *lp)
{
    double x;
    do
        x = exponential(lp);
    while (2 * exponential(lp) < (x - 1) * (x - 1));
    return copysign(x, uniform(lp) - 0.5);
}

double ebb_normal(ebb_lp *lp, double mean, double deviation)
{
    REQUIRE(deviation >= 0, "a deviation of 0 or more", deviation);
    return mean + deviation * normal(lp);
}

double ebb_lognormal(ebb_lp *lp, double log_mean, double log_deviation)
{
    REQUIRE(log_deviation >= 0, "a deviation of 0 or more", log_deviation);
    return portable_exp(log_mean + log_deviation * normal(lp));
}

/* Marsaglia and Tsang's method, for a shape of 1 or more. */
static double gamma_from_one(ebb_lp *lp, double shape)
{
    const double d = shape - 1.0 / 3, c = 1 / sqrt(9 * d);
    for (;;) {
        const double x = normal(lp), y = c * x;
        if (y <= -1)
            continue;
        /* Kept as the distance from 1, or a large shape would leave only rounding errors. */
        const double excess = y * (3 + y * (3 + y));
        if (-exponential(lp) < x * x / 2 + d * (3 * portable_log1p(y) - excess))
            return d * (1 + y) * (1 + y) * (1 + y);
    }
}

double ebb_gamma(ebb_lp *lp, double shape, double scale)
{
    REQUIRE(shape > 0 && isfinite(shape), "a shape above 0", shape);
    REQUIRE(scale >= 0, "a scale of 0 or more", scale);
    if (shape >= 1)
        return scale * gamma_from_one(lp, shape);
    const double larger = gamma_from_one(lp, shape + 1);
    return scale * larger * portable_exp(-exponential(lp) / shape);
}

double ebb_weibull(ebb_lp *lp, double shape, double scale)
{
    REQUIRE(shape > 0, "a shape above 0", shape);
    REQUIRE(scale >= 0, "a scale of 0 or more", scale);
    return scale * portable_pow(exponential(lp), 1 / shape);
}

double ebb_pareto(ebb_lp *lp, double shape, double scale)
{
    REQUIRE(shape > 0, "a shape above 0", shape);
    REQUIRE(scale >= 0, "a scale of 0 or more", scale);
    return scale * portable_exp(exponential(lp) / shape);
}

uint64_t ebb_geometric(ebb_lp *lp, double chance)
{
    REQUIRE(chance > 0 && chance <= 1, "a chance above 0 and at most 1", chance);
    const double failures = exponential(lp) / -portable_log1p(-chance);
    return failures < 0x1p64 ? (uint64_t)failures + 1 : UINT64_MAX;
}

/* Counts the uniforms below `chance`. Their median has a beta distribution, and settles half of
 * them with one draw. */
static uint64_t binomial(ebb_lp *lp, uint64_t trials, double chance)
{
    uint64_t successes = 0;
    while (trials > FEW) {
        const uint64_t lower = trials / 2 + 1, upper = trials - lower + 1;
        const double part = gamma_from_one(lp, (double)lower);
        const double median = part / (part + gamma_from_one(lp, (double)upper));
        if (median < chance) {
            successes += lower;
            trials = upper - 1;
            chance = (chance - median) / (1 - median);
        } else {
            trials = lower - 1;
            chance /= median;
        }
    }
    for (; trials; trials--)
        successes += uniform(lp) < chance;
    return successes;
}

uint64_t ebb_binomial(ebb_lp *lp, uint64_t trials, double chance)
{
    REQUIRE(chance >= 0 && chance <= 1, "a chance from 0 to 1", chance);
    return binomial(lp, trials, chance);
}

/* Counts arrivals at rate 1 up to time `mean`. The time of the nth has a gamma distribution. */
uint64_t ebb_poisson(ebb_lp *lp, double mean)
{
    REQUIRE(mean >= 0 && mean <= 1e18, "a mean from 0 to 1e18", mean);
    uint64_t arrivals = 0;
    while (mean > FEW) {
        const uint64_t leap = (uint64_t)(mean * 0.875);
        const double time = gamma_from_one(lp, (double)leap);
        if (time >= mean)
            return arrivals + binomial(lp, leap - 1, mean / time);
        arrivals += leap;
        mean -= time;
    }
    for (; (mean -= exponential(lp)) > 0; arrivals++) {
    }
    return arrivals;
}
