/* queue.h: a PE's pending events, by their keys, in three tiers.
 *
 * The cost of a large queue is cache misses, and a tree or a heap takes several for each event. So
 * most events wait unsorted in a calendar of buckets (Brown, 1988). Only the next bucket is sorted,
 * into the run, which also tells what to prefetch. Whatever arrives for a bucket that is already
 * sorted goes to a splay tree. With --queue=splay, everything does. A handful of events needs none
 * of that, and lives in the run.
 *
 * Invariant: all that the run and the tree hold is earlier than all that the calendar holds. */
#pragma once

#include "queue/calendar.h"
#include "queue/splay.h"

#include <float.h>

enum { QUEUE_BURST = 16 };

/* What has happened since the width of the buckets was last reviewed. */
struct queue_period {
    double start;    /* the time at the front of the queue when it began */
    size_t taken;    /* entries that left the calendar or went past it */
    size_t passed;   /* empty buckets */
    size_t too_near; /* entries that narrower buckets would have kept out of the tree */
    size_t behind;   /* entries from before the run's bucket */
};

struct queue {
    struct entry *next, *end; /* what is left of the run */
    struct splay late;
    struct calendar calendar;
    size_t late_count;
    struct entry *run;
    size_t run_capacity;
    bool tiered;
    bool is_short;      /* so few entries that all are kept sorted in the run */
    unsigned narrowing; /* how often the buckets were halved to keep entries out of the tree */
    struct queue_period period;
};

void queue_init(struct queue *queue, bool tiered, const struct order *order, struct pool *pool);
/* Keeps the keys for which `keep` says so. With none kept, the queue holds no memory. */
void queue_filter(struct queue *queue, bool (*keep)(struct key *key, void *context), void *context);

void queue_insert_slowly(struct queue *queue, struct entry entry, double position);
struct key *queue_peek_slowly(struct queue *queue);

static inline size_t queue_count(const struct queue *queue)
{
    return (size_t)(queue->end - queue->next) + queue->late_count +
           calendar_count(&queue->calendar);
}

/* The key's time is finite and not negative. The key must not change while it is queued. */
ALWAYS_INLINE void queue_insert(struct queue *queue, struct key *key)
{
    EXPENSIVE_ASSERT(key->time >= 0 && key->time <= DBL_MAX);
    const double position = calendar_position(&queue->calendar, key->time);
    if (likely(position >= queue->calendar.open && position < queue->calendar.limit))
        calendar_file(&queue->calendar, entry_for(key), position);
    else
        queue_insert_slowly(queue, entry_for(key), position);
}

/* The least key, or NULL. */
ALWAYS_INLINE struct key *queue_peek(struct queue *queue)
{
    if (likely(queue->next != queue->end && queue->next->time < queue->late.first.time))
        return queue->next->key;
    return queue_peek_slowly(queue);
}

/* Removes `least`, which queue_peek has just returned. Returns true once every QUEUE_BURST
 * entries of the run, when it is time to prefetch. */
ALWAYS_INLINE bool queue_remove(struct queue *queue, const struct key *least)
{
    if (likely(least != queue->late.first.key))
        return (queue->next++ - queue->run) % QUEUE_BURST == 0;
    splay_remove_first(&queue->late);
    queue->late_count--;
    return false;
}

static inline ptrdiff_t queue_run_left(const struct queue *queue)
{
    return queue->end - queue->next;
}

/* Whether only the run's first entry has been removed. */
static inline bool queue_run_is_new(const struct queue *queue)
{
    return queue->next == queue->run + 1;
}

/* The key that will probably be the least after `distance` more are removed. */
static inline struct key *queue_upcoming(const struct queue *queue, ptrdiff_t distance)
{
    return queue->next[distance].key;
}
