#include "kernel/pe.h"
#include "support/test.h"

enum { DRAWS = 400000 };

struct rng {
    struct net net;
    struct pe pe;
    struct lp *data;
};

static ebb_lp *lp_with_id(ebb_id id)
{
    static struct rng rng;
    if (!rng.data) {
        net_open(&rng.net, NULL);
        pe_init(&rng.pe, &rng.net, 1, true);
        rng.data = calloc(1, sizeof *rng.data);
        EXPECT(rng.data, "out of memory");
    }
    rng.data->id = id;
    rng.data->random = generator_first_counter(1, id);
    handler_enter(&rng.pe.running, rng.data, HANDLER_STAND_IN, &rng.pe.gvt.key, NULL);
    return &rng.pe.running;
}

enum law {
    UNIFORM,
    BELOW,
    EXPONENTIAL,
    NORMAL,
    LOGNORMAL,
    GAMMA,
    WEIBULL,
    PARETO,
    GEOMETRIC,
    BINOMIAL,
    POISSON
};

struct distribution {
    enum law law;
    double a, b;
};

static double draw(ebb_lp *lp, struct distribution d)
{
    switch (d.law) {
    case UNIFORM:
        return ebb_uniform(lp);
    case BELOW:
        return (double)ebb_below(lp, (uint64_t)d.a);
    case EXPONENTIAL:
        return ebb_exponential(lp, d.a);
    case NORMAL:
        return ebb_normal(lp, d.a, d.b);
    case LOGNORMAL:
        return ebb_lognormal(lp, d.a, d.b);
    case GAMMA:
        return ebb_gamma(lp, d.a, d.b);
    case WEIBULL:
        return ebb_weibull(lp, d.a, d.b);
    case PARETO:
        return ebb_pareto(lp, d.a, d.b);
    case GEOMETRIC:
        return (double)ebb_geometric(lp, d.a);
    case BINOMIAL:
        return (double)ebb_binomial(lp, (uint64_t)d.a, d.b);
    default:
        return (double)ebb_poisson(lp, d.a);
    }
}

/* The mean, and the second and third moments about it. */
struct moments {
    double mean, central[2];
};

static struct moments from_raw(double first, double second, double third)
{
    return (struct moments){
        first, {second - first * first, third - 3 * first * second + 2 * pow(first, 3)}};
}

static struct moments moments_of(struct distribution d)
{
    const double a = d.a, b = d.b;
    switch (d.law) {
    case UNIFORM:
        return (struct moments){0.5, {1.0 / 12, 0}};
    case BELOW:
        return (struct moments){(a - 1) / 2, {(a * a - 1) / 12, 0}};
    case EXPONENTIAL:
        return (struct moments){a, {a * a, 2 * a * a * a}};
    case NORMAL:
        return (struct moments){a, {b * b, 0}};
    case LOGNORMAL:
        return from_raw(exp(a + b * b / 2), exp(2 * a + 2 * b * b), exp(3 * a + 4.5 * b * b));
    case GAMMA:
        return (struct moments){a * b, {a * b * b, 2 * a * b * b * b}};
    case WEIBULL:
        return from_raw(b * tgamma(1 + 1 / a), b * b * tgamma(1 + 2 / a),
                        b * b * b * tgamma(1 + 3 / a));
    case PARETO:
        return from_raw(a * b / (a - 1), a * b * b / (a - 2), a * b * b * b / (a - 3));
    case GEOMETRIC:
        return (struct moments){1 / a, {(1 - a) / (a * a), (1 - a) * (2 - a) / (a * a * a)}};
    case BINOMIAL:
        return (struct moments){a * b, {a * b * (1 - b), a * b * (1 - b) * (1 - 2 * b)}};
    default:
        return (struct moments){a, {a, a}};
    }
}

static const struct distribution SOUND[] = {
    {UNIFORM, 0, 0},        {BELOW, 6, 0},       {BELOW, 0x1.8p63, 0}, {EXPONENTIAL, 2.5, 0},
    {NORMAL, -3, 2},        {LOGNORMAL, 1, 0.3}, {GAMMA, 0.3, 2},      {GAMMA, 1, 1},
    {GAMMA, 7.5, 0.5},      {GAMMA, 1e12, 1},    {WEIBULL, 1.5, 3},    {PARETO, 12, 2},
    {GEOMETRIC, 0.2, 0},    {GEOMETRIC, 1, 0},   {BINOMIAL, 10, 0.3},  {BINOMIAL, 50, 0.9},
    {BINOMIAL, 1e5, 0.001}, {POISSON, 0.5, 0},   {POISSON, 20, 0},     {POISSON, 1e6, 0},
};

TEST_EACH(draws_have_the_moments_of_theory, COUNT_OF(SOUND))
{
    const struct moments theory = moments_of(SOUND[_i]);
    ebb_lp *lp = lp_with_id((ebb_id)_i);
    double powers[7] = {0};
    for (int i = 0; i < DRAWS; i++) {
        const double distance = draw(lp, SOUND[_i]) - theory.mean;
        double power = 1.0 / DRAWS;
        for (int k = 1; k <= 6; k++)
            powers[k] += power *= distance;
    }
    for (size_t k = 1; k <= 3; k++) {
        const double error = sqrt((powers[2 * k] - powers[k] * powers[k]) / DRAWS);
        EXPECT_NEAR(powers[k], k == 1 ? 0 : theory.central[k - 2], 4.5 * error);
    }
}

static const struct distribution UNSOUND[] = {
    {BELOW, 0, 0},     {EXPONENTIAL, -1, 0}, {EXPONENTIAL, NAN, 0},  {NORMAL, 0, -1},
    {GAMMA, NAN, 1},   {GAMMA, INFINITY, 1}, {WEIBULL, 0, 1},        {PARETO, 1, -1},
    {GEOMETRIC, 0, 0}, {BINOMIAL, 5, 1.5},   {POISSON, INFINITY, 0}, {LOGNORMAL, 0, NAN},
};

TEST_EACH(a_parameter_out_of_range_fails_the_lp, COUNT_OF(UNSOUND))
{
    ebb_lp *lp = lp_with_id(0);
    draw(lp, UNSOUND[_i]);
    ck_assert(lp->pe->has_error);
    EXPECT_CONTAINS(buffer_text(&lp->pe->error_text), " needs ");
}

/* Moments would not show a wrong layer of the ziggurat. */
TEST(the_exponential_fills_equal_bins_equally)
{
    enum { BINS = 4000, SAMPLES = 8000000 };
    static int counts[BINS];
    ebb_lp *lp = lp_with_id(7);
    for (int i = 0; i < SAMPLES; i++)
        counts[(int)(-expm1(-ebb_exponential(lp, 1)) * BINS)]++;
    const double expected = (double)SAMPLES / BINS;
    double chi_square = 0;
    for (int bin = 0; bin < BINS; bin++)
        chi_square += pow(counts[bin] - expected, 2) / expected;
    EXPECT_NEAR(chi_square, BINS - 1, 4 * sqrt(2 * BINS));
}

TEST(lps_whose_counters_meet_still_draw_independently)
{
    double products = 0;
    for (uint64_t i = 0; i < DRAWS; i++) {
        double pair[2];
        for (ebb_id id = 0; id < 2; id++) {
            ebb_lp *lp = lp_with_id(id);
            lp->data->random = i * HASH_GOLDEN;
            pair[id] = ebb_uniform(lp) - 0.5;
        }
        products += pair[0] * pair[1];
    }
    EXPECT_NEAR(12 * products / DRAWS, 0, 4 / sqrt(DRAWS));
}
