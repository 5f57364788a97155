#include "kernel/kp.h"

#include <assert.h>

void kp_init(struct kp *kp)
{
    *kp = (struct kp){.latest = -1};
}

void kp_grow(struct kp *kp, struct pool *pool)
{
    const uint32_t count = kp_count(kp), capacity = kp->capacity ? 2 * kp->capacity : 2;
    struct record *ring = pool_allocate(pool, capacity * sizeof *ring);
    for (uint32_t i = 0; i < count; i++)
        ring[i] = *kp_record(kp, i);
    pool_free(pool, kp->ring, kp->capacity * sizeof *ring);
    kp->ring = ring;
    kp->capacity = capacity;
    kp->oldest = 0;
    kp->end = count;
}

void kp_release(struct kp *kp, struct pool *pool)
{
    assert(!kp_count(kp));
    pool_free(pool, kp->ring, kp->capacity * sizeof *kp->ring);
    kp_init(kp);
}
