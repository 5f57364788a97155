#include "base/exact_sum.h"

#include "base/hash.h"

#include <math.h>

enum { DIGIT_BITS = 32, FRACTION_BITS = 52, LOWEST_EXPONENT = -1074, ADDITIONS_A_CARRY = 1 << 28 };
enum { PLUS_INFINITY = 1, MINUS_INFINITY = 2, NOT_A_NUMBER = PLUS_INFINITY | MINUS_INFINITY };
static const int64_t BASE = INT64_C(1) << DIGIT_BITS;

/* Leaves every digit in 0 .. BASE - 1, but for the top one, which holds the sign. */
static void carry(struct exact_sum *sum)
{
    for (int i = 0; i + 1 < EXACT_SUM_DIGITS; i++) {
        const int64_t low = sum->digits[i] & (BASE - 1);
        sum->digits[i + 1] += (sum->digits[i] - low) / BASE;
        sum->digits[i] = low;
    }
    sum->additions = 0;
}

void exact_sum_add(struct exact_sum *sum, double term)
{
    if (!isfinite(term)) {
        sum->not_finite |= isnan(term) ? NOT_A_NUMBER : term > 0 ? PLUS_INFINITY : MINUS_INFINITY;
        return;
    }
    const uint64_t bits = bits_of(fabs(term)), hidden_bit = UINT64_C(1) << FRACTION_BITS;
    const unsigned exponent = (unsigned)(bits >> FRACTION_BITS);
    const unsigned position = exponent ? exponent - 1 : 0;
    const uint64_t mantissa = (bits & (hidden_bit - 1)) | (exponent ? hidden_bit : 0);

    const uint128 shifted = (uint128)mantissa << position % DIGIT_BITS;
    const int64_t sign = term < 0 ? -1 : 1;
    for (unsigned i = 0; i < 3; i++)
        sum->digits[position / DIGIT_BITS + i] += sign * (uint32_t)(shifted >> i * DIGIT_BITS);
    if (++sum->additions == ADDITIONS_A_CARRY)
        carry(sum);
}

void exact_sum_merge(struct exact_sum *sum, const struct exact_sum *other)
{
    for (int i = 0; i < EXACT_SUM_DIGITS; i++)
        sum->digits[i] += other->digits[i];
    sum->not_finite |= other->not_finite;
    carry(sum);
}

bool exact_sum_is_valid(const struct exact_sum *sum)
{
    for (int i = 0; i < EXACT_SUM_DIGITS; i++) {
        const int64_t most = i + 1 < EXACT_SUM_DIGITS ? BASE * (ADDITIONS_A_CARRY + 1) : BASE;
        if (sum->digits[i] > most || sum->digits[i] < -most)
            return false;
    }
    return sum->not_finite <= NOT_A_NUMBER;
}

static double round_magnitude(const struct exact_sum *sum)
{
    int top = EXACT_SUM_DIGITS - 1;
    while (top > 2 && !sum->digits[top])
        top--;
    uint128 leading = 0;
    for (int i = top; i > top - 3; i--)
        leading = leading << DIGIT_BITS | (uint64_t)sum->digits[i];
    /* `leading` has more bits than a double, so its last one can stand for all below it, and
     * the conversion then rounds as the whole number would. */
    for (int i = 0; i < top - 2; i++)
        leading |= sum->digits[i] != 0;
    return ldexp((double)leading, (top - 2) * DIGIT_BITS + LOWEST_EXPONENT);
}

double exact_sum_value(const struct exact_sum *sum)
{
    if (sum->not_finite == NOT_A_NUMBER)
        return NAN;
    if (sum->not_finite)
        return sum->not_finite == PLUS_INFINITY ? INFINITY : -INFINITY;

    struct exact_sum copy = *sum;
    carry(&copy);
    if (copy.digits[EXACT_SUM_DIGITS - 1] >= 0)
        return round_magnitude(&copy);
    for (int i = 0; i < EXACT_SUM_DIGITS; i++)
        copy.digits[i] = -copy.digits[i];
    carry(&copy);
    return -round_magnitude(&copy);
}
