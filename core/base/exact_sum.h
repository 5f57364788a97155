/* exact_sum.h: a sum of doubles with no rounding until it is read, so the order of the terms
 * cannot matter. It is a fixed-point number wide enough for every double. Zeroed, it is 0. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

enum { EXACT_SUM_DIGITS = 68 };

struct exact_sum {
    int64_t digits[EXACT_SUM_DIGITS]; /* base 2^32 from 2^-1074 up; the spare bits delay carries */
    uint32_t additions;               /* since carries were last passed on */
    uint32_t not_finite;              /* which of +inf, -inf and NaN were added */
};

void exact_sum_add(struct exact_sum *sum, double term);
void exact_sum_merge(struct exact_sum *sum, const struct exact_sum *other);
/* For a sum that was read from outside: whether it is safe to merge. */
bool exact_sum_is_valid(const struct exact_sum *sum);
/* The nearest double, ties to even. */
double exact_sum_value(const struct exact_sum *sum);
