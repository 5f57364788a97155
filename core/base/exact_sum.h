/* exact_sum.h: a sum of doubles, or of their squares, with no rounding until it is read, so the
 * order of the terms cannot matter. It is a fixed-point number wide enough for every square, of
 * which only the digits in use are stored. Zeroed, it is 0. */
#pragma once

#include "base/codec.h"

struct exact_sum {
    int64_t *digits; /* base 2^32; the spare bits delay carries, and the last takes only those */
    uint8_t first, size; /* which digits are stored */
    uint8_t not_finite;  /* which of +inf, -inf and NaN were added */
    uint32_t additions;  /* since carries were last passed on */
};

void exact_sum_add(struct exact_sum *sum, double term);
void exact_sum_add_square(struct exact_sum *sum, double term);
/* The nearest double, ties to even. */
double exact_sum_value(const struct exact_sum *sum);
/* The sample standard deviation of the terms of `sum`. Nothing cancels after rounding, so it is
 * right to a unit or two in the last place, however large the mean. NaN for fewer than two. */
double exact_deviation(const struct exact_sum *sum, const struct exact_sum *squares,
                       uint64_t count);

void exact_sum_pack(const struct exact_sum *sum, struct buffer *out);
/* Each adds a packed sum in. The second reads one as checkpoint format 1 has it. */
void exact_sum_absorb(struct exact_sum *sum, struct decoder *in);
void exact_sum_absorb_format_1(struct exact_sum *sum, struct decoder *in);
void exact_sum_destroy(struct exact_sum *sum);

/* Adds `term` to `*sum`, and returns exactly what rounding lost, unless the sum overflows.
 * This is Knuth's two-sum. */
static inline double add_with_remainder(double *sum, double term)
{
    const double before = *sum, after = *sum += term, taken = after - before;
    return (before - (after - taken)) + (term - taken);
}
