/* calendar.h: entries that are not due yet, unsorted, in buckets of equal width in time. Those
 * beyond the last bucket wait in a heap, and move in as the calendar turns.
 * Invariant: calendar_position rises with time, so a later bucket holds only later entries. */
#pragma once

#include "queue/min_heap.h"

/* In a bucket, every chunk but the newest is full. */
struct chunk {
    struct chunk *older;
    size_t capacity;
    struct entry entries[];
};

struct bucket {
    struct chunk *newest;
    uint32_t room;     /* free places in the newest chunk, which fills from its end */
    uint32_t capacity; /* of all its chunks */
};

struct calendar {
    double origin, buckets_a_unit;
    double open, limit; /* the positions that the buckets cover; all before `open` were taken */
    struct bucket *buckets;
    size_t bucket_count; /* 0 or a power of two */
    size_t in_buckets;
    struct min_heap beyond;
    struct pool *pool;
};

/* Until its first calendar_refit, a calendar has no buckets and keeps everything in the heap. */
void calendar_init(struct calendar *calendar, struct pool *pool);
/* Moves every entry to the heap's array, in no order, with room for `more`; frees the buckets. */
void calendar_empty_buckets(struct calendar *calendar, size_t more);
/* Deals the heap's array out to new buckets, the first of which starts at its earliest entry. */
void calendar_refit(struct calendar *calendar, double width, size_t bucket_count);
/* Turns to the next bucket that holds anything, and returns how many it passed. The calendar has
 * buckets and is not empty. */
size_t calendar_turn(struct calendar *calendar);
/* The size of the bucket that it turned to, and its entries, after which that bucket is closed. */
size_t calendar_due_count(const struct calendar *calendar);
void calendar_take_due(struct calendar *calendar, struct entry *to);
void calendar_add_chunk(struct calendar *calendar, struct bucket *bucket);

static inline size_t calendar_count(const struct calendar *calendar)
{
    return calendar->in_buckets + calendar->beyond.count;
}

static inline double calendar_position(const struct calendar *calendar, double time)
{
    return (time - calendar->origin) * calendar->buckets_a_unit;
}

/* `position` is the entry's own, from `open` up to `limit`. */
ALWAYS_INLINE void calendar_file(struct calendar *calendar, struct entry entry, double position)
{
    struct bucket *bucket =
        &calendar->buckets[(size_t)(int64_t)position & (calendar->bucket_count - 1)];
    if (unlikely(!bucket->room))
        calendar_add_chunk(calendar, bucket);
    bucket->newest->entries[--bucket->room] = entry;
    calendar->in_buckets++;
}
