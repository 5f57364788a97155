#include "base/exact_sum.h"
#include "base/format.h"
#include "base/map.h"
#include "support/test.h"

#include <float.h>

TEST(map_agrees_with_an_array)
{
    enum { KEYS = 300 };
    struct map map = {0};
    bool present[KEYS] = {0};
    uint64_t rng = 2;
    for (int step = 0; step < 50000; step++) {
        const size_t key = hash_roll(&rng, KEYS), other = hash_roll(&rng, KEYS);
        if ((present[key] = hash_roll(&rng, 2)))
            map_put(&map, hash_word(key), &present[key]);
        else
            map_remove(&map, hash_word(key));
        EXPECT(map_get(&map, hash_word(other)) == (present[other] ? &present[other] : NULL),
               "key %zu at step %d", other, step);
    }
    size_t cursor = 0, walked = 0, expected = 0;
    while (map_next(&map, &cursor))
        walked++;
    for (size_t key = 0; key < KEYS; key++)
        expected += present[key];
    ck_assert_uint_eq(walked, expected);
    ck_assert_uint_eq(map.count, expected);
    map_destroy(&map);
}

static double sum_of(const double *terms, size_t count)
{
    struct exact_sum sums[2] = {0};
    for (size_t i = 0; i < count; i++)
        exact_sum_add(&sums[i % 2], terms[i]);
    struct buffer packed = {0};
    exact_sum_pack(&sums[1], &packed);
    exact_sum_absorb(&sums[0], &(struct decoder){packed.bytes, packed.size, false});
    const double sum = exact_sum_value(&sums[0]);
    buffer_destroy(&packed);
    exact_sum_destroy(&sums[0]);
    exact_sum_destroy(&sums[1]);
    return sum;
}

#define SUM(...) sum_of((double[]){__VA_ARGS__}, COUNT_OF(((double[]){__VA_ARGS__})))

TEST(exact_sum_rounds_once)
{
    ck_assert(SUM(1e308, 1, -1e308) == 1);
    ck_assert(SUM(DBL_MAX, DBL_MAX, -DBL_MAX) == DBL_MAX);
    ck_assert(SUM(DBL_TRUE_MIN, DBL_TRUE_MIN) == 2 * DBL_TRUE_MIN);
    ck_assert(SUM(1, 0x1p-53) == 1);
    ck_assert(SUM(1, 0x1p-53, 0x1p-1000) == 1 + 0x1p-52);
    ck_assert(SUM(-1, -0x1p-53, -0x1p-1000) == -1 - 0x1p-52);
    ck_assert(SUM(DBL_MAX, DBL_MAX) == INFINITY);
    ck_assert(SUM(1, -INFINITY) == -INFINITY);
    ck_assert(isnan(SUM(INFINITY, -INFINITY)) && isnan(SUM(NAN, 1)));
}

TEST(exact_sum_of_two_is_what_the_hardware_gives)
{
    uint64_t rng = 3;
    for (int i = 0; i < 100000; i++) {
        const uint64_t bits = hash_roll(&rng, UINT64_MAX);
        const double a = double_of(bits), b = double_of(bits ^ hash_roll(&rng, UINT64_C(1) << 58));
        if (isfinite(a) && isfinite(b))
            EXPECT(SUM(a, b) == a + b && SUM(a, -b) == a - b, "%a and %a", a, b);
    }
}

TEST(numbers_are_formatted_for_people)
{
    ck_assert_str_eq(format_real(0.1).text, "0.1");
    ck_assert_str_eq(format_real(0.1 + 0.2).text, "0.30000000000000004");
    ck_assert_str_eq(format_count(UINT64_MAX).text, "18,446,744,073,709,551,615");
    ck_assert_str_eq(format_count(999).text, "999");
    ck_assert_str_eq(format_scaled(999999).text, "1 M");
    ck_assert_str_eq(format_bytes(1536).text, "1.5 KiB");
    ck_assert_str_eq(format_seconds(3725).text, "1 h 2 min");
}
