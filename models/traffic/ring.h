/* ring.h: a growing list in an LP's own memory. It saves the slots that it
 * overwrites and the block that it outgrows; undoing `head` and `count` is up to the caller. */
#pragma once

#include "schedule.h"

/* The two flags repeat what the leg and the route say, to spare a cache miss each. */
struct car {
    uint32_t leg : 30, on_last_leg : 1, on_last_link : 1;
    uint32_t at; /* the place of its present link in the city's routes */
    int32_t departed;
    int32_t entered; /* its present link; -1 if it departed there */
};

union slot {
    struct car car;
    struct moment departure;
};

struct ring {
    uint32_t head, count;
    size_t capacity; /* a power of 2, or 0 */
    union slot *slots;
};

static inline union slot *ring_at(const struct ring *ring, uint32_t index)
{
    return &ring->slots[(ring->head + index) & (ring->capacity - 1)];
}

static inline void ring_put(ebb_lp *lp, const struct ring *ring, uint32_t index, union slot value)
{
    union slot *slot = ring_at(ring, index);
    EBB_SAVE(lp, *slot);
    *slot = value;
}

static inline void ring_grow(ebb_lp *lp, struct ring *ring)
{
    const struct ring old = *ring;
    EBB_SAVE(lp, *ring);
    ring->capacity = old.capacity ? 2 * old.capacity : 4;
    ring->slots = ebb_alloc(lp, ring->capacity * sizeof *ring->slots);
    for (uint32_t i = 0; i < old.count; i++)
        *ring_at(ring, i) = *ring_at(&old, i);
    if (old.slots)
        ebb_free(lp, old.slots);
}

/* The next two take time in proportion to `index`, but for adding at the very end. */
static inline void ring_insert(ebb_lp *lp, struct ring *ring, uint32_t index, union slot value)
{
    if (ring->count == ring->capacity)
        ring_grow(lp, ring);
    if (index < ring->count++) {
        ring->head--;
        for (uint32_t i = 0; i < index; i++)
            ring_put(lp, ring, i, *ring_at(ring, i + 1));
    }
    ring_put(lp, ring, index, value);
}

static inline void ring_remove(ebb_lp *lp, struct ring *ring, uint32_t index)
{
    for (; index; index--)
        ring_put(lp, ring, index, *ring_at(ring, index - 1));
    ring->head++;
    ring->count--;
}
