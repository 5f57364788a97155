/* heap.h: the memory of one LP, in slabs of up to 64 equal slots. However its blocks come and go,
 * they lie in a few stretches, so a snapshot is a few calls of memcpy. A zeroed heap is empty.
 * Invariant: all that changes lies in a slab's header and none of it among the slots, so restoring
 * a snapshot leaves the heap's own state as it is. */
#pragma once

#include "base/pool.h"

#include <stdbool.h>
#include <stdint.h>

struct slab {
    struct slab *previous, *next; /* a circle for each size; those with a free slot come first */
    struct heap *owner;
    __extension__ uint64_t stride : 56, slot_count : 8;
    /* A bit for each slot. One that is taken but not live has been freed, and is held for an undo.
     */
    uint64_t taken, live;
    uint64_t flagged; /* for the heap's user; cleared when a slot is released */
    unsigned char slots[];
};

struct size_class {
    __extension__ uint64_t stride : 16, slots : 48; /* a stride of 0 for all large blocks */
    struct slab *first;
};

struct heap {
    struct size_class *classes;
    size_t class_count;
    size_t slab_count, slot_bytes; /* of all slabs */
    size_t live_count;
    struct slab **by_address; /* kept only once heap_holds has been called */
    size_t index_room;
};

/* Where a block lies. */
struct slot {
    struct slab *slab; /* NULL for memory that is in no heap */
    uint64_t bit;
};

/* Returns a live slot with room for an aligned block. `alignment` is a power of two. */
struct slot heap_allocate(struct heap *heap, struct pool *pool, size_t size, size_t alignment);
/* Zeroes the slot, and returns that block. */
void *heap_open_block(struct slot slot, size_t alignment);
/* Reads the eight bytes before `block`. */
struct slot heap_find(const void *block);
size_t heap_usable_size(const void *block);
/* Whether any address lies among the heap's slots. It reads nothing there. */
bool heap_holds(struct heap *heap, struct pool *pool, const void *place);
void heap_set_live(struct slot slot, bool live);
/* Makes slots that are not live free for use again. */
void heap_release(struct slot slots);
/* Gives a slab back to the pool if it is empty. Returns whether it was. */
bool heap_trim_slab(struct slab *slab, struct pool *pool);
void heap_destroy(struct heap *heap, struct pool *pool);

/* Empties the heap, but leaves its live blocks where they are, as common ones: those of no heap. */
void heap_disown(struct heap *heap, struct pool *pool);
bool heap_is_common(struct slot slot);
void heap_free_common(struct slot slot, struct pool *pool);

/* Walks the slabs, from NULL; NULL after the last. */
struct slab *heap_next_slab(const struct heap *heap, const struct slab *slab);

enum { BLOCK_HEADER = 8 };

static inline size_t slab_bytes(const struct slab *slab)
{
    return (size_t)slab->stride * slab->slot_count;
}

/* The block in the lowest of these slots. */
static inline unsigned char *slab_block(struct slab *slab, uint64_t bits)
{
    return slab->slots + (size_t)slab->stride * (size_t)__builtin_ctzll(bits) + BLOCK_HEADER;
}
