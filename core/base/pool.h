/* pool.h: the allocator behind a PE's events, queue and history. It grows on demand and counts
 * what is in use, which is what --memory caps. A zeroed pool is ready for use.
 * Blocks are aligned for any type, and a block of whole cache lines starts on one.
 *
 * Before it grows by a sixteenth, it joins its free blocks, so that they can serve other sizes or
 * go back to the system. A freed block of up to POOL_MEDIUM bytes stays readable, but may change.
 */
#pragma once

#include "base/compiler.h"

#include <stdbool.h>
#include <stddef.h>

#ifdef ADDRESS_SANITIZER
#include <sanitizer/asan_interface.h>
#else
#define ASAN_POISON_MEMORY_REGION(block, size) ((void)0)
#define ASAN_UNPOISON_MEMORY_REGION(block, size) ((void)0)
#endif
#define READS_FREED_MEMORY __attribute__((no_sanitize_address))

enum {
    POOL_GRAIN = 16,
    POOL_SMALL = 256,   /* up to here, a size class for each grain */
    POOL_MEDIUM = 4096, /* up to here, one for each POOL_SMALL; beyond, the system's allocator */
    POOL_CLASSES = POOL_SMALL / POOL_GRAIN + POOL_MEDIUM / POOL_SMALL - 1
};

struct pool_block {
    struct pool_block *next;
};

struct pool {
    size_t used; /* bytes handed out and not yet returned */
    struct pool_block *free[POOL_CLASSES];
    ptrdiff_t large; /* the part of `used` in blocks above POOL_MEDIUM */
    /* Large blocks of one size that were freed lately. They are still in the cache.
     * A pool that borrows keeps none, since it is never destroyed. */
    struct pool_block *recent;
    size_t recent_size, recent_bytes;
    struct pool_source *source;
    /* If set, it has no source, and calls this to be lent blocks of a size that it lacks. */
    void (*refill)(struct pool *pool, size_t block_size);
    bool keeps_pages; /* when it is destroyed, for blocks that are still in use */
};

void *pool_allocate_slowly(struct pool *pool, size_t size);
void pool_free_slowly(struct pool *pool, void *block, size_t size);
/* Keeps the contents. `block` may be NULL, with an `old_size` of 0. */
void *pool_resize(struct pool *pool, void *block, size_t old_size, size_t new_size);
void pool_destroy(struct pool *pool);

/* These move free blocks between pools, and so leave `used` as it is. */
void *pool_take_spare(struct pool *pool, size_t block_size);
void pool_add_spare(struct pool *pool, void *block, size_t block_size);
void pool_give_spares(struct pool *from, struct pool *to);
/* Counts as its own the large blocks that a pool which it lends to has allocated and freed. */
void pool_take_over_large(struct pool *pool, struct pool *borrower);

static inline size_t pool_class_of(size_t block_size)
{
    if (block_size <= POOL_SMALL)
        return block_size / POOL_GRAIN - 1;
    return POOL_SMALL / POOL_GRAIN + block_size / POOL_SMALL - 2;
}

static inline size_t pool_size_of_class(size_t size_class)
{
    if (size_class < POOL_SMALL / POOL_GRAIN)
        return (size_class + 1) * POOL_GRAIN;
    return (size_class + 2 - POOL_SMALL / POOL_GRAIN) * POOL_SMALL;
}

static inline READS_FREED_MEMORY struct pool_block *pool_next_free(const struct pool_block *block)
{
    return block->next;
}

ALWAYS_INLINE void *pool_pop(struct pool *pool, size_t size_class, size_t block_size)
{
    struct pool_block *block = pool->free[size_class];
    ASAN_UNPOISON_MEMORY_REGION(block, block_size);
    pool->free[size_class] = block->next;
    prefetch(block->next);
    pool->used += block_size;
    return block;
}

ALWAYS_INLINE void pool_push(struct pool *pool, size_t size_class, size_t block_size, void *freed)
{
    struct pool_block *block = freed;
    block->next = pool->free[size_class];
    pool->free[size_class] = block;
    pool->used -= block_size;
    ASAN_POISON_MEMORY_REGION(block, block_size);
}

/* `size` is above 0. */
ALWAYS_INLINE void *pool_allocate(struct pool *pool, size_t size)
{
    const size_t size_class = (size - 1) / POOL_GRAIN;
    if (unlikely(size > POOL_SMALL || !pool->free[size_class]))
        return pool_allocate_slowly(pool, size);
    return pool_pop(pool, size_class, (size_class + 1) * POOL_GRAIN);
}

/* `size` is the one that the block was allocated with. A size of 0 frees nothing. */
ALWAYS_INLINE void pool_free(struct pool *pool, void *block, size_t size)
{
    const size_t size_class = (size - 1) / POOL_GRAIN;
    if (unlikely(size - 1 >= POOL_SMALL))
        pool_free_slowly(pool, block, size);
    else
        pool_push(pool, size_class, (size_class + 1) * POOL_GRAIN, block);
}
