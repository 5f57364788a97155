#include "queue/calendar.h"

#include <float.h>
#include <math.h>

enum { SMALL_CHUNK = 256, LARGE_CHUNK = 2048, SMALL_BUCKET = 120 };

void calendar_init(struct calendar *calendar, struct pool *pool)
{
    *calendar = (struct calendar){.pool = pool};
}

void calendar_add_chunk(struct calendar *calendar, struct bucket *bucket)
{
    /* Following a link is a cache miss, so a bucket that proves large gets large chunks. */
    const size_t bytes = bucket->capacity < SMALL_BUCKET ? SMALL_CHUNK : LARGE_CHUNK;
    struct chunk *chunk = pool_allocate(calendar->pool, bytes);
    const uint32_t capacity = (uint32_t)((bytes - sizeof *chunk) / sizeof(struct entry));
    chunk->older = bucket->newest;
    chunk->capacity = capacity;
    *bucket = (struct bucket){chunk, capacity, bucket->capacity + capacity};
}

static size_t bucket_size(const struct bucket *bucket)
{
    return bucket->capacity - bucket->room;
}

static void empty_bucket(struct calendar *calendar, struct bucket *bucket, struct entry *to)
{
    calendar->in_buckets -= bucket_size(bucket);
    size_t skip = bucket->room;
    for (struct chunk *chunk = bucket->newest, *older; chunk; chunk = older, skip = 0) {
        older = chunk->older;
        if (older)
            for (size_t line = 0; line < SMALL_CHUNK; line += CACHE_LINE)
                prefetch((char *)older + line);
        memcpy(to, chunk->entries + skip, (chunk->capacity - skip) * sizeof *to);
        to += chunk->capacity - skip;
        pool_free(calendar->pool, chunk, sizeof *chunk + chunk->capacity * sizeof *to);
    }
    *bucket = (struct bucket){0};
}

void calendar_empty_buckets(struct calendar *calendar, size_t more)
{
    struct min_heap all = calendar->beyond;
    min_heap_resize(&all, calendar->pool, calendar_count(calendar) + more);
    for (size_t i = 0; i < calendar->bucket_count; i++) {
        const size_t size = bucket_size(&calendar->buckets[i]);
        if (size)
            empty_bucket(calendar, &calendar->buckets[i], all.entries + all.count);
        all.count += size;
    }
    pool_free(calendar->pool, calendar->buckets, calendar->bucket_count * sizeof(struct bucket));
    calendar_init(calendar, calendar->pool);
    calendar->beyond = all;
}

static void start_at(struct calendar *calendar, uint64_t time)
{
    calendar->origin = double_of(time);
    calendar->open = 0;
    calendar->limit = (double)calendar->bucket_count;
}

/* Files the entry if the buckets reach that far. */
static bool try_to_file(struct calendar *calendar, struct entry entry)
{
    const double position = calendar_position(calendar, double_of(entry.time));
    if (position < calendar->limit)
        calendar_file(calendar, entry, position);
    return position < calendar->limit;
}

void calendar_refit(struct calendar *calendar, double width, size_t bucket_count)
{
    struct min_heap *all = &calendar->beyond;
    uint64_t earliest = all->entries[0].time;
    for (size_t i = 1; i < all->count; i++)
        earliest = MIN(earliest, all->entries[i].time);

    const size_t size = bucket_count * sizeof(struct bucket);
    calendar->buckets = memset(pool_allocate(calendar->pool, size), 0, size);
    calendar->bucket_count = bucket_count;
    calendar->buckets_a_unit = CLAMP(1 / width, DBL_MIN, DBL_MAX);
    start_at(calendar, earliest);

    /* From the end, giving the array back as it empties, so that memory does not peak here. */
    size_t last_trim = all->count;
    for (size_t i = all->count; i-- > 0;) {
        if (try_to_file(calendar, all->entries[i]))
            all->entries[i] = all->entries[--all->count];
        if (all->count < last_trim - last_trim / 8 || !i)
            min_heap_resize(all, calendar->pool, last_trim = all->count);
    }
    min_heap_restore(all);
}

static struct bucket *due_bucket(const struct calendar *calendar)
{
    return &calendar->buckets[(size_t)calendar->open & (calendar->bucket_count - 1)];
}

size_t calendar_turn(struct calendar *calendar)
{
    if (!calendar->in_buckets)
        start_at(calendar, calendar->beyond.entries[0].time);
    else
        calendar->limit = calendar->open + (double)calendar->bucket_count;
    while (calendar->beyond.count && try_to_file(calendar, calendar->beyond.entries[0]))
        min_heap_pop(&calendar->beyond);

    size_t passed = 0;
    const size_t first = (size_t)calendar->open;
    while (!calendar->buckets[(first + passed) & (calendar->bucket_count - 1)].newest)
        passed++;
    calendar->open += (double)passed;
    return passed;
}

size_t calendar_due_count(const struct calendar *calendar)
{
    return bucket_size(due_bucket(calendar));
}

void calendar_take_due(struct calendar *calendar, struct entry *to)
{
    empty_bucket(calendar, due_bucket(calendar), to);
    calendar->open++;
}
