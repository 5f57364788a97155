/* portable_math.h: exp, log and pow that give the same bits on every machine, for the kernel and
 * the shipped models. It is not installed.
 *
 * The C library's differ in their last bit from one version or processor to the next. These use
 * only operations that IEEE 754 rounds exactly, in a fixed order, so they must be compiled with
 * -ffp-contract=off. Each is within one unit in the last place, and treats zeros, infinities and
 * NaN as its namesake does. Results depend on these exact steps. */
#pragma once

#include <float.h>
#include <math.h>
#include <stdbool.h>
#include <stdint.h>
#include <string.h>

_Static_assert(FLT_EVAL_METHOD == 0 || FLT_EVAL_METHOD == 16,
               "every operation on doubles must round to a double");

/* The high part ends in zeros, so that its product with any exponent is exact. */
#define LN2_HIGH 0x1.62e42feep-1
#define LN2_LOW 0x1.a39ef35793c76p-33

/* A number of about 106 bits, as the sum of two doubles (Dekker, 1971). */
struct double_double {
    double high, low;
};

static inline struct double_double dd_sum(double a, double b)
{
    const double sum = a + b, b_kept = sum - a;
    return (struct double_double){sum, (a - (sum - b_kept)) + (b - b_kept)};
}

static inline double dd_upper_half(double x)
{
    const double scaled = x * (0x1p27 + 1);
    return scaled - (scaled - x);
}

static inline struct double_double dd_product(double a, double b)
{
    const double a1 = dd_upper_half(a), a2 = a - a1, b1 = dd_upper_half(b), b2 = b - b1;
    const double product = a * b;
    return (struct double_double){product, a1 * b1 - product + a1 * b2 + a2 * b1 + a2 * b2};
}

static inline struct double_double dd_add(struct double_double a, struct double_double b)
{
    const struct double_double sum = dd_sum(a.high, b.high);
    return dd_sum(sum.high, sum.low + (a.low + b.low));
}

static inline struct double_double dd_multiply(struct double_double a, struct double_double b)
{
    const struct double_double product = dd_product(a.high, b.high);
    return (struct double_double){product.high, product.low + (a.high * b.low + a.low * b.high)};
}

/* For an exponent from -1022 to 1023. */
static inline double portable_power_of_two(int exponent)
{
    const uint64_t bits = (uint64_t)(exponent + 1023) << 52;
    double power;
    memcpy(&power, &bits, sizeof power);
    return power;
}

/* exp(x + rest), where `rest` is far below 1: 2^k exp(r), with Taylor's series for the small r. */
static inline double portable_exp_of_sum(double x, double rest)
{
    if (!(fabs(x) < 746))
        return x < 0 ? 0 : x + INFINITY;
    const int k = (int)(x * 0x1.71547652b82fep0 + (x < 0 ? -0.5 : 0.5));
    const struct double_double reduced = dd_sum(x - k * LN2_HIGH, rest - k * LN2_LOW);
    const double r = reduced.high, r2 = r * r;
    double even = 1.0 / 479001600 + r2 * (1.0 / 87178291200), odd = 1.0 / 6227020800;
    even = 1.0 / 24 + r2 * (1.0 / 720 + r2 * (1.0 / 40320 + r2 * (1.0 / 3628800 + r2 * even)));
    odd = 1.0 / 120 + r2 * (1.0 / 5040 + r2 * (1.0 / 362880 + r2 * (1.0 / 39916800 + r2 * odd)));
    const double tail = r2 * (0.5 + r * (1.0 / 6 + r * (even + r * odd)));
    const double head = 1 + r, lost = 1 - head + r;
    const double scaled = head + (tail + (lost + reduced.low * head));
    /* In two steps, since 2^k itself may be out of range. */
    return scaled * portable_power_of_two(k / 2) * portable_power_of_two(k - k / 2);
}

static inline double portable_exp(double x)
{
    return portable_exp_of_sum(x, 0);
}

/* Writes a finite x above 0 as 2^k (1 + f), with 1 + f between the roots of 1/2 and 2. */
static inline double portable_log_reduce(double x, int *k)
{
    const bool subnormal = x < DBL_MIN;
    x *= subnormal ? 0x1p54 : 1;
    const uint64_t root_of_half = UINT64_C(0x3fe6a09e667f3bcd), fraction = (UINT64_C(1) << 52) - 1;
    uint64_t bits;
    memcpy(&bits, &x, sizeof bits);
    bits += (UINT64_C(1023) << 52) - root_of_half;
    *k = (int)(bits >> 52) - 1023 - (subnormal ? 54 : 0);
    bits = (bits & fraction) + root_of_half;
    memcpy(&x, &bits, sizeof x);
    return x - 1;
}

/* With s = f / (2 + f) and z = s^2, log(1 + f) = 2s + s z (2/3 + z (2/5 + z (2/7 + ...))).
 * This is the series from 2/5 on. */
static inline double portable_log_series(double z)
{
    const double z2 = z * z;
    double even = 2.0 / 17 + z2 * (2.0 / 21 + z2 * (2.0 / 25)), odd = 2.0 / 19 + z2 * (2.0 / 23);
    even = 2.0 / 9 + z2 * (2.0 / 13 + z2 * even);
    odd = 2.0 / 7 + z2 * (2.0 / 11 + z2 * (2.0 / 15 + z2 * odd));
    return 2.0 / 5 + z * (odd + z * even);
}

/* log(x) + rest, where `rest` is far below the result. */
static inline double portable_log_plus(double x, double rest)
{
    if (!(x > 0 && x < INFINITY))
        return x == 0 ? -INFINITY : x > 0 ? x : NAN;
    int k;
    const double f = portable_log_reduce(x, &k), s = f / (2 + f), z = s * s;
    /* 2s = f - f^2/2 + s f^2/2, in which the largest term is exact. */
    const double half_square = 0.5 * f * f, series = z * (2.0 / 3 + z * portable_log_series(z));
    const double small = s * (half_square + series) + (k * LN2_LOW + rest);
    const double head = k * LN2_HIGH + f, lost = k * LN2_HIGH - head + f;
    return head - (half_square - (small + lost));
}

static inline double portable_log(double x)
{
    return portable_log_plus(x, 0);
}

static inline double portable_log1p(double x)
{
    if (fabs(x) < 0x1p-54)
        return x;
    const struct double_double sum = dd_sum(1, x);
    return portable_log_plus(sum.high, sum.low / sum.high);
}

/* To about 64 bits, since a power multiplies its error by up to 745. */
static inline struct double_double dd_log(double x)
{
    int k;
    const double f = portable_log_reduce(x, &k);
    const struct double_double divisor = dd_sum(2, f);
    struct double_double s = {f / divisor.high, 0};
    const struct double_double back = dd_multiply(s, divisor);
    s.low = (f - back.high - back.low) / divisor.high;

    const struct double_double z = dd_multiply(s, s), two_thirds = {2.0 / 3, 0x1p-53 / 3};
    const struct double_double rest = {portable_log_series(z.high), 0};
    const struct double_double series = dd_multiply(z, dd_add(two_thirds, dd_multiply(z, rest)));
    const struct double_double fraction =
        dd_multiply(s, dd_add((struct double_double){2, 0}, series));
    return dd_add(dd_sum(k * LN2_HIGH, k * LN2_LOW), fraction);
}

/* For an x that is 0 or more, and a y other than 0. */
static inline double portable_pow_of_magnitude(double x, double y)
{
    if (x == 1)
        return 1;
    if (x == 0 || x == INFINITY || fabs(y) > 0x1p64)
        return (x > 1) == (y > 0) ? INFINITY : 0;
    const struct double_double exponent = dd_multiply(dd_log(x), (struct double_double){y, 0});
    return portable_exp_of_sum(exponent.high, exponent.low);
}

static inline double portable_pow(double x, double y)
{
    if (y == 0 || x == 1)
        return 1;
    if (isnan(x) || isnan(y))
        return NAN;
    const double magnitude = portable_pow_of_magnitude(fabs(x), y);
    if (!signbit(x))
        return magnitude;
    if (floor(y) != y)
        return x == 0 || isinf(x) ? magnitude : NAN;
    return floor(y / 2) == y / 2 ? magnitude : -magnitude;
}

/* Within two units in the last place. */
static inline double portable_hypot(double x, double y)
{
    if (isinf(x) || isinf(y))
        return INFINITY;
    const double size = fabs(x) + fabs(y);
    const double scale = size > 0x1p500 ? 0x1p-600 : size < 0x1p-500 ? 0x1p600 : 1;
    x *= scale;
    y *= scale;
    return sqrt(x * x + y * y) / scale;
}
