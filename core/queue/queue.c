#include "queue/queue.h"

#include "queue/sort.h"

#include <math.h>

enum {
    /* The calendar spans this many times the mean stay in the queue. By Markov's inequality, few
     * entries then need the heap. */
    SPAN = 8,
    FEWEST_BUCKETS = 64,
    SHORTEST_PERIOD = 1024,
    MOST_NARROWING = 8,
    SAMPLE = 63,
    SHORT = 12, /* entries; a short queue stays so up to twice that */
    SHORT_RUN_CAPACITY = 256
};

static void set_run_capacity(struct queue *queue, size_t capacity)
{
    struct pool *pool = queue->calendar.pool;
    if (queue->run_capacity)
        pool_free(pool, queue->run,
                  queue->run_capacity * sizeof *queue->run +
                      sort_scratch_size(queue->run_capacity));
    queue->run_capacity = capacity;
    queue->run =
        capacity ? pool_allocate(pool, capacity * sizeof *queue->run + sort_scratch_size(capacity))
                 : NULL;
    queue->next = queue->end = queue->run;
}

void queue_init(struct queue *queue, bool tiered, const struct order *order, struct pool *pool)
{
    *queue = (struct queue){.tiered = tiered};
    splay_init(&queue->late, order, pool);
    calendar_init(&queue->calendar, pool);
}

static void insert_late(struct queue *queue, struct entry entry)
{
    splay_insert(&queue->late, entry);
    queue->late_count++;
}

/* Leaves every entry in the array of the calendar's heap, in no order. */
static struct min_heap *collect(struct queue *queue)
{
    calendar_empty_buckets(&queue->calendar, queue_count(queue) - calendar_count(&queue->calendar));
    struct min_heap *all = &queue->calendar.beyond;
    queue->is_short = false;
    while (queue->next != queue->end)
        all->entries[all->count++] = *queue->next++;
    for (; queue->late_count; queue->late_count--) {
        all->entries[all->count++] = queue->late.first;
        splay_remove_first(&queue->late);
    }
    set_run_capacity(queue, 0);
    return all;
}

/* Entries a bucket: enough to pay for a sort and to prefetch, and in a large queue so many that
 * the buckets being filled stay in the cache. */
static double bucket_load(const struct queue *queue)
{
    const double count = (double)queue_count(queue);
    return fmax(ldexp(fmax(fmin(count / 16, 256), count / 1024), -(int)queue->narrowing), 2);
}

static size_t bucket_count_for(const struct queue *queue)
{
    size_t buckets = FEWEST_BUCKETS;
    while ((double)buckets < SPAN * (double)queue_count(queue) / bucket_load(queue))
        buckets *= 2;
    return buckets;
}

/* The time between entries at the front, judged from a sample where no rate is known yet. */
static double guess_spacing(const struct min_heap *all)
{
    double sample[SAMPLE];
    for (size_t i = 0; i < SAMPLE; i++) {
        const double time = double_of(all->entries[i * all->count / SAMPLE].time);
        size_t hole = i;
        for (; hole && time < sample[hole - 1]; hole--)
            sample[hole] = sample[hole - 1];
        sample[hole] = time;
    }
    for (size_t i = SAMPLE / 4; i < SAMPLE; i++)
        if (sample[i] > sample[0])
            return (sample[i] - sample[0]) / ((double)i / SAMPLE * (double)all->count);
    /* All at one time: narrow buckets are the safe guess, since the heap is quicker than the tree.
     */
    return (sample[0] + 1) * 0x1p-30 / (double)all->count;
}

/* `spacing` is 0 if unknown. */
static void rebuild(struct queue *queue, double spacing)
{
    const struct min_heap *all = collect(queue);
    const double width = bucket_load(queue) * (spacing > 0 ? spacing : guess_spacing(all));
    calendar_refit(&queue->calendar, width, bucket_count_for(queue));
}

static void start_calendar(struct queue *queue)
{
    rebuild(queue, 0);
    queue->period = (struct queue_period){.start = queue->calendar.origin};
}

static void make_short(struct queue *queue)
{
    struct min_heap *all = collect(queue);
    set_run_capacity(queue, SHORT_RUN_CAPACITY);
    memcpy(queue->run, all->entries, all->count * sizeof *queue->run);
    sort_entries(queue->late.order, queue->run, all->count, queue->run + queue->run_capacity);
    queue->end += all->count;
    all->count = 0;
    min_heap_resize(all, queue->calendar.pool, 0);
    queue->is_short = true;
}

static void insert_in_run(struct queue *queue, struct entry entry)
{
    const size_t count = (size_t)(queue->end - queue->next);
    if (unlikely(queue->end == queue->run + SHORT_RUN_CAPACITY)) {
        queue->next = memmove(queue->run, queue->next, count * sizeof entry);
        queue->end = queue->next + count;
    }
    struct entry *hole = queue->end++;
    for (; hole != queue->next && entry_before(queue->late.order, entry, hole[-1]); hole--) {
        hole->time = hole[-1].time;
        hole->key = hole[-1].key;
        __asm__("" ::: "memory"); /* or the compiler makes a call of the loop */
    }
    *hole = entry;
    if (unlikely(count == 2 * SHORT))
        start_calendar(queue);
}

void queue_insert_slowly(struct queue *queue, struct entry entry, double position)
{
    struct calendar *calendar = &queue->calendar;
    if (queue->is_short) {
        insert_in_run(queue, entry);
        return;
    }
    if (queue->tiered && position >= calendar->open) {
        min_heap_push(&calendar->beyond, calendar->pool, entry);
        return;
    }
    insert_late(queue, entry);
    queue->period.taken++;
    if (position < calendar->open - 1)
        queue->period.behind++;
    else if (queue->next != queue->run &&
             position > calendar_position(calendar, double_of(queue->next[-1].time)) + 1.0 / 16)
        queue->period.too_near++;
}

/* A period lasts as many steps as there are entries, which pays for a rebuild. */
static bool review_is_due(const struct queue *queue)
{
    return queue->period.taken + queue->period.passed > queue_count(queue) + SHORTEST_PERIOD;
}

/* How far the entries that `period.taken` counts have come. */
static double front_time(const struct queue *queue)
{
    if (queue->late_count)
        return double_of(queue->late.first.time);
    return queue->end != queue->run ? double_of(queue->end[-1].time) : queue->calendar.origin;
}

/* Fits the buckets to the rate at which entries have been leaving. */
static void review(struct queue *queue)
{
    const double now = front_time(queue);
    const struct queue_period period = queue->period;
    queue->period = (struct queue_period){.start = now};
    const bool tree_is_busy = period.too_near > period.taken / 16;
    if (tree_is_busy)
        queue->narrowing += queue->narrowing < MOST_NARROWING;
    else if (period.too_near < period.taken / 256)
        queue->narrowing -= queue->narrowing > 0;

    const struct calendar *calendar = &queue->calendar;
    const double spacing = (now - period.start) / (double)(period.taken + 1);
    const double misfit = bucket_load(queue) * spacing * calendar->buckets_a_unit;
    const size_t buckets = bucket_count_for(queue);
    /* Looking for the next event can turn the calendar to a far one, past all that comes later. */
    const bool overshot =
        period.behind > period.taken / 2 && calendar_position(calendar, now) < calendar->open - 1;
    /* Wide buckets do little harm until they send entries to the tree. */
    const bool too_wide = spacing > 0 && misfit < (tree_is_busy ? 0.7 : 0.1);
    if (overshot || too_wide || misfit > 2 || buckets > 2 * calendar->bucket_count ||
        32 * buckets < calendar->bucket_count)
        rebuild(queue, spacing);
}

static void sort_next_bucket(struct queue *queue)
{
    queue->period.passed += calendar_turn(&queue->calendar);
    const size_t count = calendar_due_count(&queue->calendar);
    if (count > queue->run_capacity)
        set_run_capacity(queue, count + count / 4);
    calendar_take_due(&queue->calendar, queue->run);
    sort_entries(queue->late.order, queue->run, count, queue->run + queue->run_capacity);
    queue->next = queue->run;
    queue->end = queue->run + count;
    queue->period.taken += count;
    for (size_t i = 0; i < MIN(count, 2 * QUEUE_BURST + 1); i++)
        prefetch(queue->run[i].key);
}

struct key *queue_peek_slowly(struct queue *queue)
{
    if (!queue->tiered || !queue_count(queue))
        return queue->late.first.key;
    if (!queue->calendar.bucket_count)
        start_calendar(queue);
    else if (review_is_due(queue) && queue_count(queue) <= SHORT)
        make_short(queue);
    else if (review_is_due(queue))
        review(queue);
    if (queue->next == queue->end && !queue->late_count)
        sort_next_bucket(queue);
    if (queue->next != queue->end &&
        entry_before(queue->late.order, *queue->next, queue->late.first))
        return queue->next->key;
    return queue->late.first.key;
}

void queue_filter(struct queue *queue, bool (*keep)(struct key *key, void *context), void *context)
{
    const struct calendar *calendar = &queue->calendar;
    const double spacing =
        calendar->bucket_count ? 1 / (calendar->buckets_a_unit * bucket_load(queue)) : 0;
    struct min_heap *all = collect(queue);
    size_t kept = 0;
    for (size_t i = 0; i < all->count; i++) {
        for (size_t ahead = i + QUEUE_BURST;
             i % QUEUE_BURST == 0 && ahead < MIN(i + 2 * QUEUE_BURST, all->count); ahead++)
            prefetch(all->entries[ahead].key);
        if (keep(all->entries[i].key, context))
            all->entries[kept++] = all->entries[i];
    }
    all->count = kept;

    if (kept && queue->tiered) {
        rebuild(queue, spacing);
        return;
    }
    while (all->count)
        insert_late(queue, all->entries[--all->count]);
    min_heap_resize(all, calendar->pool, 0);
}
