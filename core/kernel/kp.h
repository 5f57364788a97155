/* kp.h: a kernel process: the events that a group of LPs has run but not yet committed.
 * Invariant: records rise in key order, so rollback takes from the newest end of the ring, commit
 * takes from the oldest, and neither has to search. */
#pragma once

#include "kernel/record.h"

struct kp {
    struct record *ring;
    double latest;        /* the time of the newest record; below 0 while there is none */
    uint64_t batch;       /* the last in which it ran an event on speculation */
    uint32_t oldest, end; /* count on for ever; a place in the ring is one of them modulo... */
    uint32_t capacity;    /* ...this, which is 0 or a power of two */
    bool listed;          /* is among the PE's busy KPs */
};

void kp_init(struct kp *kp);
void kp_grow(struct kp *kp, struct pool *pool);
/* Frees the ring of an empty KP. */
void kp_release(struct kp *kp, struct pool *pool);

static inline uint32_t kp_count(const struct kp *kp)
{
    return kp->end - kp->oldest;
}

/* 0 is the oldest. */
static inline struct record *kp_record(const struct kp *kp, uint32_t index)
{
    return &kp->ring[(kp->oldest + index) & (kp->capacity - 1)];
}

static inline struct record *kp_newest(const struct kp *kp)
{
    return kp_record(kp, kp_count(kp) - 1);
}

ALWAYS_INLINE struct record *kp_append(struct kp *kp, struct pool *pool, double time)
{
    if (unlikely(kp_count(kp) == kp->capacity))
        kp_grow(kp, pool);
    kp->end++;
    kp->latest = time;
    return kp_newest(kp);
}

static inline void kp_drop_newest(struct kp *kp)
{
    kp->end--;
    kp->latest = kp_count(kp) ? kp_newest(kp)->time : -1;
}

static inline void kp_drop_oldest(struct kp *kp, uint32_t count)
{
    kp->oldest += count;
    if (!kp_count(kp))
        kp->latest = -1;
}
