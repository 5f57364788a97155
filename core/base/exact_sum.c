#include "base/exact_sum.h"

#include "base/memory.h"

#include <math.h>
#include <stdlib.h>

/* A position counts bits up from 2^LOWEST_EXPONENT, which lies below the least square. */
enum {
    DIGIT_BITS = 32,
    FRACTION_BITS = 52,
    FIRST_DIGIT_OF_DOUBLES = 34,
    LOWEST_EXPONENT = -1074 - FIRST_DIGIT_OF_DOUBLES * DIGIT_BITS,
    DIGITS = 144,
    REACH = 4, /* the digits that a word covers, and one for carries */
    ADDITIONS_A_CARRY = 1 << 28
};
enum { PLUS_INFINITY = 1, MINUS_INFINITY = 2, NOT_A_NUMBER = PLUS_INFINITY | MINUS_INFINITY };
static const int64_t BASE = INT64_C(1) << DIGIT_BITS;

/* Leaves every digit in 0 .. BASE - 1, but for the top one, which holds the sign. */
static void carry(int64_t *digits, int count)
{
    for (int i = 0; i + 1 < count; i++) {
        const int64_t low = digits[i] & (BASE - 1);
        digits[i + 1] += (digits[i] - low) / BASE;
        digits[i] = low;
    }
}

/* Only a forged sum can be out of range. It then becomes NaN, and this returns false. */
static NOINLINE bool widen(struct exact_sum *sum, int digit)
{
    if (digit < 0 || digit + REACH > DIGITS) {
        sum->not_finite = NOT_A_NUMBER;
        return false;
    }
    const int first = sum->size ? MIN(sum->first, digit) : digit;
    const int end = MAX(sum->first + sum->size, digit + REACH);
    int64_t *digits = must_allocate_zeroed((size_t)(end - first), sizeof *digits);
    if (sum->size)
        memcpy(digits + sum->first - first, sum->digits, sum->size * sizeof *digits);
    free(sum->digits);
    sum->digits = digits;
    sum->first = (uint8_t)first;
    sum->size = (uint8_t)(end - first);
    return true;
}

ALWAYS_INLINE void add_word(struct exact_sum *sum, uint64_t word, int position, bool negative)
{
    const int digit = position >> 5;
    if (!word || (unlikely(digit < sum->first || digit + REACH > sum->first + sum->size) &&
                  !widen(sum, digit)))
        return;
    const uint128 shifted = (uint128)word << (position & (DIGIT_BITS - 1));
    const int64_t sign = negative ? -1 : 1;
    int64_t *digits = sum->digits + (digit - sum->first);
    // NOLINTNEXTLINE(clang-analyzer-core.NullDereference): a sum with no digits was widened
    digits[0] += sign * (uint32_t)shifted;
    digits[1] += sign * (uint32_t)(shifted >> DIGIT_BITS);
    digits[2] += sign * (uint32_t)(shifted >> 2 * DIGIT_BITS);
    if (unlikely(++sum->additions == ADDITIONS_A_CARRY)) {
        carry(sum->digits, sum->size);
        sum->additions = 0;
    }
}

ALWAYS_INLINE void add_product(struct exact_sum *sum, uint128 product, int position, bool negative)
{
    add_word(sum, (uint64_t)product, position, negative);
    add_word(sum, (uint64_t)(product >> 64), position + 64, negative);
}

/* The magnitude of a finite term is the result times 2^`exponent`. */
ALWAYS_INLINE uint64_t mantissa_of(double term, int *exponent)
{
    const uint64_t bits = bits_of(fabs(term)), hidden_bit = UINT64_C(1) << FRACTION_BITS;
    const int biased = (int)(bits >> FRACTION_BITS);
    *exponent = MAX(biased, 1) - 1075;
    return (bits & (hidden_bit - 1)) | (biased ? hidden_bit : 0);
}

void exact_sum_add(struct exact_sum *sum, double term)
{
    if (!isfinite(term)) {
        sum->not_finite |= isnan(term) ? NOT_A_NUMBER : term > 0 ? PLUS_INFINITY : MINUS_INFINITY;
        return;
    }
    int exponent;
    const uint64_t mantissa = mantissa_of(term, &exponent);
    add_word(sum, mantissa, exponent - LOWEST_EXPONENT, term < 0);
}

void exact_sum_add_square(struct exact_sum *sum, double term)
{
    if (!isfinite(term)) {
        exact_sum_add(sum, fabs(term));
        return;
    }
    int exponent;
    const uint64_t mantissa = mantissa_of(term, &exponent);
    add_product(sum, (uint128)mantissa * mantissa, 2 * exponent - LOWEST_EXPONENT, false);
}

/* The one form that a sum's value has. All digits outside `first` .. `end` - 1 are 0. */
struct magnitude {
    int64_t digits[DIGITS + 1];
    int first, end;
    bool negative;
};

static void find_magnitude(const struct exact_sum *sum, struct magnitude *out)
{
    *out = (struct magnitude){.first = sum->first, .end = sum->first + sum->size + 1};
    int64_t *digits = out->digits + sum->first;
    for (int i = 0; i < sum->size; i++)
        digits[i] = sum->digits[i];
    carry(digits, sum->size + 1);
    out->negative = digits[sum->size] < 0;
    for (int i = 0; out->negative && i <= sum->size; i++)
        digits[i] = -digits[i];
    carry(digits, sum->size + 1);
    while (out->end > out->first && !out->digits[out->end - 1])
        out->end--;
}

/* The rounded value is the result times 2^`exponent`, which may lie beyond a double's range. */
static double round_to_scale(const struct exact_sum *sum, int *exponent)
{
    struct magnitude magnitude;
    find_magnitude(sum, &magnitude);
    const int lowest = MAX(magnitude.end - 3, 0);
    uint128 leading = 0;
    for (int i = lowest + 2; i >= lowest; i--)
        leading = leading << DIGIT_BITS | (uint64_t)magnitude.digits[i];
    /* `leading` has more bits than a double, so its last one can stand for all below it, and
     * the conversion then rounds as the whole number would. */
    for (int i = magnitude.first; i < lowest; i++)
        leading |= magnitude.digits[i] != 0;
    *exponent = lowest * DIGIT_BITS + LOWEST_EXPONENT;
    return magnitude.negative ? -(double)leading : (double)leading;
}

double exact_sum_value(const struct exact_sum *sum)
{
    if (sum->not_finite == NOT_A_NUMBER)
        return NAN;
    if (sum->not_finite)
        return sum->not_finite == PLUS_INFINITY ? INFINITY : -INFINITY;
    int exponent;
    const double scaled = round_to_scale(sum, &exponent);
    return ldexp(scaled, exponent);
}

double exact_deviation(const struct exact_sum *sum, const struct exact_sum *squares, uint64_t count)
{
    /* The count times the squares, less the square of the sum. */
    struct exact_sum spread = {.not_finite = sum->not_finite | squares->not_finite};
    struct magnitude of;
    find_magnitude(squares, &of);
    for (int i = of.first; i < of.end; i++)
        add_product(&spread, (uint128)of.digits[i] * count, i * DIGIT_BITS, of.negative);
    find_magnitude(sum, &of);
    for (int i = of.first; i < of.end; i++)
        for (int j = of.first; j < of.end; j++)
            add_word(&spread, (uint64_t)of.digits[i] * (uint64_t)of.digits[j],
                     (i + j) * DIGIT_BITS + LOWEST_EXPONENT, true);

    _Static_assert(LOWEST_EXPONENT % 2 == 0, "the root halves the exponent");
    int exponent;
    const double scaled = round_to_scale(&spread, &exponent);
    const bool defined = count > 1 && !spread.not_finite;
    exact_sum_destroy(&spread);
    return defined ? ldexp(sqrt(scaled / ((double)count * (double)(count - 1))), exponent / 2)
                   : NAN;
}

void exact_sum_pack(const struct exact_sum *sum, struct buffer *out)
{
    struct magnitude magnitude;
    find_magnitude(sum, &magnitude);
    while (magnitude.first < magnitude.end && !magnitude.digits[magnitude.first])
        magnitude.first++;
    put_word(out, sum->not_finite);
    put_word(out, magnitude.first < magnitude.end ? (uint64_t)magnitude.first : 0);
    put_word(out, (uint64_t)(magnitude.end - magnitude.first));
    for (int i = magnitude.first; i < magnitude.end; i++)
        put_word(out, (uint64_t)(magnitude.negative ? -magnitude.digits[i] : magnitude.digits[i]));
}

static void absorb_digits(struct exact_sum *sum, uint64_t first, uint64_t count, struct decoder *in)
{
    in->damaged |= first > DIGITS || count > DIGITS - first;
    for (uint64_t i = 0; i < count && !in->damaged; i++) {
        const uint64_t digit = get_word(in);
        const bool negative = digit >> 63;
        add_word(sum, negative ? -digit : digit, (int)(first + i) * DIGIT_BITS, negative);
    }
}

static void absorb_flags(struct exact_sum *sum, uint64_t not_finite, struct decoder *in)
{
    in->damaged |= not_finite > NOT_A_NUMBER;
    sum->not_finite |= not_finite & NOT_A_NUMBER;
}

void exact_sum_absorb(struct exact_sum *sum, struct decoder *in)
{
    absorb_flags(sum, get_word(in), in);
    const uint64_t first = get_word(in);
    absorb_digits(sum, first, get_word(in), in);
}

void exact_sum_absorb_format_1(struct exact_sum *sum, struct decoder *in)
{
    absorb_digits(sum, FIRST_DIGIT_OF_DOUBLES, 68, in);
    absorb_flags(sum, get_word(in) >> 32, in);
}

void exact_sum_destroy(struct exact_sum *sum)
{
    free(sum->digits);
    *sum = (struct exact_sum){0};
}
