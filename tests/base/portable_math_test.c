/* The oracle is the C library's long double functions, which have eleven bits or more to spare. */
#include "base/hash.h"
#include "support/test.h"

#include <portable_math.h>

enum { SAMPLES = 100000 };

static double between(uint64_t *rng, double low, double high)
{
    return low + (high - low) * ((double)hash_roll(rng, UINT64_C(1) << 53) * 0x1p-53);
}

static double any_positive(uint64_t *rng)
{
    return double_of(1 + hash_roll(rng, bits_of(DBL_MAX)));
}

/* Of any size from 2^-60 to 1, and either sign. */
static double any_small(uint64_t *rng)
{
    const double fraction = between(rng, -1, 1);
    return ldexp(fraction, -(int)hash_roll(rng, 60));
}

static double ulps_off(double value, long double exact)
{
    const double rounded = fabs((double)exact);
    if (isinf(rounded))
        return value == (double)exact ? 0 : INFINITY;
    return (double)(fabsl(value - exact) / (nextafter(rounded, INFINITY) - rounded));
}

#define EXPECT_WITHIN(ulps, name, ...)                                                             \
    EXPECT(ulps_off(portable_##name(__VA_ARGS__), name##l(__VA_ARGS__)) < (ulps),                  \
           #name " is %g units off at sample %d",                                                  \
           ulps_off(portable_##name(__VA_ARGS__), name##l(__VA_ARGS__)), i)

TEST(exp_and_log_are_within_one_unit)
{
    uint64_t rng = 1;
    for (int i = 0; i < SAMPLES; i++) {
        const double wide = between(&rng, -750, 715), small = any_small(&rng);
        const double positive = any_positive(&rng), near_one = between(&rng, 0, 4);
        EXPECT_WITHIN(1, exp, wide);
        EXPECT_WITHIN(1, exp, small);
        EXPECT_WITHIN(1, log, positive);
        EXPECT_WITHIN(1, log, near_one);
        EXPECT_WITHIN(1, log, 1 + small);
        EXPECT_WITHIN(1, log1p, positive);
        EXPECT_WITHIN(1, log1p, near_one - 1);
        EXPECT_WITHIN(1, log1p, small);
    }
}

TEST(pow_is_within_one_unit_and_hypot_within_two)
{
    uint64_t rng = 2;
    for (int i = 0; i < SAMPLES; i++) {
        const double positive = any_positive(&rng), near_one = between(&rng, 0, 4);
        const double log_of_result = between(&rng, -750, 715), small = any_small(&rng);
        EXPECT_WITHIN(1, pow, positive, log_of_result / log(positive));
        EXPECT_WITHIN(1, pow, near_one, log_of_result / log(near_one));
        EXPECT_WITHIN(1, pow, near_one, 10 * small);
        EXPECT_WITHIN(1, pow, -near_one, i % 21 - 10);
        EXPECT_WITHIN(2, hypot, positive, positive * small);
    }
}

TEST(a_power_that_a_double_can_hold_is_exact)
{
    for (int base = 1; base < 200; base++) {
        double power = 1;
        for (int n = 0; n < 60 && power < 0x1p53; n++) {
            EXPECT(portable_pow(base, n) == power, "%d to the %d", base, n);
            power *= base;
        }
        EXPECT(portable_pow(base * base, 0.5) == base, "the root of %d squared", base);
    }
}

static bool agree(double ours, double theirs)
{
    if (isnan(theirs))
        return isnan(ours);
    if (theirs == 0 || isinf(theirs) || fabs(theirs) == 1)
        return bits_of(ours) == bits_of(theirs);
    return ulps_off(ours, theirs) <= 1;
}

TEST(special_values_are_those_of_the_c_library)
{
    const double sizes[] = {0, DBL_TRUE_MIN, DBL_MIN, 0.5, 1, 2, 3, 1e19, DBL_MAX, INFINITY, NAN};
    for (size_t i = 0; i < 2 * COUNT_OF(sizes); i++) {
        const double x = i % 2 ? -sizes[i / 2] : sizes[i / 2];
        EXPECT(agree(portable_exp(x), exp(x)), "exp(%g)", x);
        EXPECT(agree(portable_log(x), log(x)), "log(%g)", x);
        EXPECT(agree(portable_log1p(x), log1p(x)), "log1p(%g)", x);
        for (size_t j = 0; j < 2 * COUNT_OF(sizes); j++) {
            const double y = j % 2 ? -sizes[j / 2] : sizes[j / 2];
            EXPECT(agree(portable_pow(x, y), pow(x, y)), "pow(%g, %g)", x, y);
            EXPECT(agree(portable_hypot(x, y), hypot(x, y)), "hypot(%g, %g)", x, y);
        }
    }
}
