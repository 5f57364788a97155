#include "queue/queue.h"
#include "support/test.h"

enum spread {
    SMOOTH,
    ALL_EQUAL,
    WHOLE,
    NANOSECONDS_AND_HOURS,
    ONE_FAR,
    RATE_JUMPS,
    ANY_DOUBLE,
    SPREADS
};

static double next_delay(enum spread spread, uint64_t *rng, size_t step)
{
    const double unit = (double)hash_roll(rng, 1 << 30) * 0x1p-30;
    switch (spread) {
    case ALL_EQUAL:
        return 0;
    case WHOLE:
        return floor(4 * unit);
    case NANOSECONDS_AND_HOURS:
        return hash_roll(rng, 50) ? 1e-9 * unit : 3600 * unit;
    case ONE_FAR:
        return step == 3 ? 1e18 : unit;
    case RATE_JUMPS:
        return step / 3000 % 2 ? unit / 1000 : unit;
    case ANY_DOUBLE:
        return ldexp(unit, (int)hash_roll(rng, 2070) - 1070);
    default:
        return 0.1 + unit;
    }
}

/* The oracle: a sorted list, the least last. */
struct list {
    struct key **keys;
    size_t count;
};

static void list_insert(struct list *list, const struct order *order, struct key *key)
{
    size_t place = 0;
    for (size_t end = list->count; place < end;)
        if (key_before(order, key, list->keys[(place + end) / 2]))
            place = (place + end) / 2 + 1;
        else
            end = (place + end) / 2;
    memmove(list->keys + place + 1, list->keys + place, (list->count++ - place) * sizeof(void *));
    list->keys[place] = key;
}

static bool keep_odd(struct key *key, void *context)
{
    (void)context;
    return key->count % 2;
}

static bool keep_none(struct key *key, void *context)
{
    (void)key, (void)context;
    return false;
}

static int by_falling_count(const struct key *a, const struct key *b)
{
    return (a->count / 4 < b->count / 4) - (a->count / 4 > b->count / 4);
}

static void filter_both(struct queue *queue, struct list *list)
{
    queue_filter(queue, keep_odd, NULL);
    size_t kept = 0;
    for (size_t i = 0; i < list->count; i++)
        if (keep_odd(list->keys[i], NULL))
            list->keys[kept++] = list->keys[i];
    list->count = kept;
}

/* Returns for how many steps the queue was short. */
static size_t exercise(enum spread spread, bool tiered, uint64_t seed)
{
    enum { STEPS = 30000 };
    static struct key keys[STEPS], *sorted[STEPS];
    const struct order order = {.seed = seed, .break_tie = seed % 3 ? NULL : by_falling_count};
    struct pool pool = {0};
    struct queue queue;
    queue_init(&queue, tiered, &order, &pool);
    struct list list = {sorted, 0};
    uint64_t rng = seed;
    size_t goal = 0, short_steps = 0;
    double now = 0;
    for (size_t step = 0; step < STEPS; step++) {
        if (step % 6000 == 0)
            goal = (size_t)1 << hash_roll(&rng, 13);
        if (!hash_roll(&rng, 5000))
            filter_both(&queue, &list);
        /* Now and then a straggler, from before what has already left. */
        const double from = hash_roll(&rng, 100) ? now : now / 2;
        keys[step] = (struct key){fmin(from + next_delay(spread, &rng, step), 1e308),
                                  hash_roll(&rng, 3) << ID_BITS | hash_roll(&rng, 40), step + 1};
        queue_insert(&queue, &keys[step]);
        list_insert(&list, &order, &keys[step]);
        short_steps += queue.is_short;
        while (list.count > (step + 1 < STEPS ? goal + hash_roll(&rng, 3) - 1 : 0)) {
            struct key *least = queue_peek(&queue);
            EXPECT(least == list.keys[--list.count], "seed %" PRIu64 ", step %zu", seed, step);
            queue_remove(&queue, least);
            now = least->time;
        }
        EXPECT(queue_count(&queue) == list.count, "seed %" PRIu64 ", step %zu", seed, step);
    }
    ck_assert_ptr_null(queue_peek(&queue));
    queue_filter(&queue, keep_none, NULL);
    ck_assert_uint_eq(pool.used, 0);
    pool_destroy(&pool);
    return short_steps;
}

TEST_EACH(queues_agree_with_a_sorted_list, 2 * SPREADS)
{
    size_t short_steps = 0;
    for (uint64_t seed = 0; seed < 9; seed++)
        short_steps += exercise((enum spread)(_i / 2), _i % 2, seed);
    ck_assert_int_eq(short_steps > 1000, _i % 2);
}

/* A count of where entries went, not a timing: whatever the scale, the calendar must find a width
 * that keeps them out of the tree and the heap, also after it has run ahead to a far event. */
TEST_EACH(the_calendar_finds_its_own_width, 4)
{
    enum { PENDING = 4000, STEPS = 40 * PENDING };
    const double scale = (double[]){1e-9, 1, 1e9, 1e3}[_i];
    const double first_scale = (double[]){1e-8, 1, 1, 1e3}[_i];
    static struct key keys[PENDING];
    const struct order order = {0};
    struct pool pool = {0};
    struct queue queue;
    queue_init(&queue, true, &order, &pool);
    struct key far = {1e18, 0, 1};
    queue_insert(&queue, &far);
    if (_i == 3)
        queue_peek(&queue);
    uint64_t rng = 5;
    for (size_t i = 0; i < PENDING; i++) {
        keys[i] = (struct key){first_scale * next_delay(SMOOTH, &rng, 0), i, 1};
        queue_insert(&queue, &keys[i]);
    }
    size_t slow = 0;
    for (size_t step = 0; step < STEPS; step++) {
        struct key *least = queue_peek(&queue);
        queue_remove(&queue, least);
        least->time += scale * next_delay(SMOOTH, &rng, 0);
        const size_t filed = queue.calendar.in_buckets;
        queue_insert(&queue, least);
        slow += step > STEPS / 2 && queue.calendar.in_buckets == filed;
    }
    ck_assert_uint_lt(slow, STEPS / 50);
    queue_filter(&queue, keep_none, NULL);
    pool_destroy(&pool);
}

TEST(a_million_equal_times_come_out_in_order)
{
    enum { COUNT = 1000000 };
    static struct key keys[COUNT];
    const struct order order = {.seed = 9};
    struct pool pool = {0};
    struct queue queue;
    queue_init(&queue, true, &order, &pool);
    for (size_t i = 0; i < COUNT; i++) {
        keys[i] = (struct key){5, i % 300000, 1 + i / 300000};
        queue_insert(&queue, &keys[i]);
    }
    size_t count = 0;
    for (struct key *last = NULL, *key; (key = queue_peek(&queue)); last = key, count++) {
        EXPECT(!last || key_before(&order, last, key), "out of order at %zu", count);
        queue_remove(&queue, key);
    }
    ck_assert_uint_eq(count, COUNT);
    queue_filter(&queue, keep_none, NULL);
    pool_destroy(&pool);
}

TEST(ties_go_by_depth_then_fairly_by_sender_then_by_count)
{
    enum { TIMES = 10000 };
    const struct order order = {.seed = 1}, other = {.seed = 2};
    int wins = 0, agreements = 0;
    for (int t = 0; t < TIMES; t++) {
        const struct key a = {t, 4, 9}, b = {t, 5, 1}, again = {t, 4, 10}, deep = {t, ID_LIMIT, 1};
        const struct key start = key_at_start_of(t);
        EXPECT(key_before(&order, &a, &b) != key_before(&order, &b, &a), "not a total order");
        EXPECT(key_before(&order, &a, &again) && key_before(&order, &b, &deep), "time %d", t);
        EXPECT(key_before(&order, &start, &a) && !key_before(&order, &a, &start), "time %d", t);
        wins += key_before(&order, &a, &b);
        agreements += key_before(&order, &a, &b) == key_before(&other, &a, &b);
    }
    EXPECT_NEAR(wins, TIMES / 2.0, 2 * sqrt(TIMES));
    EXPECT_NEAR(agreements, TIMES / 2.0, 2 * sqrt(TIMES));
}
