/* execute.h: running the next event, safely or on speculation. Inline, because the loops of the
 * schedulers are where a run spends its time. */
#pragma once

#include "kernel/commit.h"
#include "kernel/rollback.h"

/* Prefetches go in bursts, because only misses that are close together overlap. An event is
 * fetched first; its LP and the end of its message follow a burst later, once it says where. */
ALWAYS_INLINE void prefetch_burst(const struct pe *pe)
{
    const ptrdiff_t left = queue_run_left(&pe->queue);
    for (ptrdiff_t i = 2 * QUEUE_BURST; i < MIN(3 * QUEUE_BURST, left); i++)
        prefetch(queue_upcoming(&pe->queue, i));
    const size_t reach = MIN(pe->lp_table.stride - 1, CACHE_LINE);
    for (ptrdiff_t i = QUEUE_BURST; i < MIN(2 * QUEUE_BURST, left); i++) {
        const struct event *event = event_of(queue_upcoming(&pe->queue, i));
        const char *lp = (const char *)event->receiver;
        prefetch(event->message + event->size - 1);
        prefetch(lp);
        prefetch(lp + reach);
    }
}

/* prefetch.c: the same for what the LPs' states point to, through their `prefetch` handlers. */
void prefetch_for_model(const struct pe *pe);

/* For a thread that may not look at the other events' LPs. */
ALWAYS_INLINE bool take_from_shared_queue(struct pe *pe, struct event *event)
{
    if (!queue_remove(&pe->queue, &event->key))
        return false;
    prefetch_burst(pe);
    return true;
}

ALWAYS_INLINE void take_from_queue(struct pe *pe, struct event *event)
{
    if (take_from_shared_queue(pe, event) &&
        unlikely(lp_table_type(&pe->lp_table, event->receiver)->declared.prefetch))
        prefetch_for_model(pe);
}

/* A chain, so that each event's place in its receiver's sequence counts too. */
static inline uint64_t digest_after(uint64_t digest, const struct key *key)
{
    return hash_salted(digest + bits_of(key->time) + HASH_GOLDEN,
                       key_sender(key) * HASH_GOLDEN + key->count);
}

/* All that comes before the forward handler itself. */
ALWAYS_INLINE void enter_forward(struct pe *pe, struct event *event, struct record *record)
{
    struct lp *lp = event->receiver;
    lp->digest = digest_after(lp->digest, &event->key);
    handler_enter(&pe->running, lp, HANDLER_FORWARD, &event->key, record);
    if (unlikely(event->timer))
        pe->on_timer(&pe->running, event);
}

ALWAYS_INLINE void run_forward(struct pe *pe, struct event *event, struct record *record)
{
    struct lp *lp = event->receiver;
    enter_forward(pe, event, record);
    lp_table_type(&pe->lp_table, lp)->forward(&pe->running, lp->state, event->message);
}

/* Runs and commits the next event, which is safe. Its KP must have no records. */
ALWAYS_INLINE void execute_safe(struct pe *pe, struct event *event)
{
    EXPENSIVE_ASSERT(pe_is_safe(pe, event) && !kp_count(&pe->kps[event->receiver->kp]));
    take_from_queue(pe, event);
    run_forward(pe, event, NULL);
    commit_event(pe, event);
}

/* The same, on a PE that has been speculating. */
ALWAYS_INLINE void execute_safe_with_history(struct pe *pe, struct event *event)
{
    struct kp *kp = &pe->kps[event->receiver->kp];
    take_from_queue(pe, event);
    if (kp_count(kp)) {
        if (event->key.time <= kp->latest)
            rollback_for_straggler(pe, event);
        fossil_collect_kp(pe, kp, &event->key);
    }
    EXPENSIVE_ASSERT(!kp_count(kp));
    run_forward(pe, event, NULL);
    commit_event(pe, event);
}

ALWAYS_INLINE void run_on_record(struct pe *pe, struct event *event, struct record *record)
{
    const struct lp *lp = event->receiver;
    record->time = event->key.time;
    record->event = event;
    record->random = lp->random;
    record->digest = lp->digest;
    record->sends = lp->sends;
    record->first_sent.rank = SENT_NOTHING;
    record->effects = NULL;
    event->status = EVENT_EXECUTED;
    run_forward(pe, event, record);
}

ALWAYS_INLINE void list_as_busy(struct pe *pe, struct kp *kp)
{
    pe->busy_kps[pe->busy_count] = kp;
    pe->busy_count += !kp->listed;
    kp->listed = true;
}

/* Runs the next event so that it can be undone. Keys rise within a batch, so a KP that has had an
 * event in this one meets no straggler. That spares simultaneous events a comparison of keys. */
ALWAYS_INLINE void execute_speculatively(struct pe *pe, struct event *event)
{
    struct kp *kp = &pe->kps[event->receiver->kp];
    take_from_queue(pe, event);
    if (unlikely(event->key.time <= kp->latest) && kp->batch != pe->batch)
        rollback_for_straggler(pe, event);
    kp->batch = pe->batch;

    EXPENSIVE_ASSERT(!kp_count(kp) ||
                     key_before(&pe->order, &kp_newest(kp)->event->key, &event->key));
    list_as_busy(pe, kp);
    pe->uncommitted++;
    run_on_record(pe, event, kp_append(kp, &pe->pool, event->key.time));
    if (unlikely(event->must_be_safe))
        rollback_through(pe, event);
}
