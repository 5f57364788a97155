#include "base/pool.h"

#include "base/arenas.h"
#include "base/memory.h"

#include <stdbool.h>
#include <stdlib.h>
#include <string.h>

enum { SLAB = 4096, SMALLEST_STEP = 2 << 20, STEPS = 16, MOST_RECENT_BYTES = 512 << 10 };

struct pool_source {
    struct arenas arenas;
    size_t cut;           /* bytes cut into blocks since the free ones were last looked at */
    size_t release_above; /* resident and large bytes together */
    ptrdiff_t large_peak; /* since the system's allocator was last trimmed */
};

static size_t block_size_for(size_t size)
{
    return round_up(size, size <= POOL_SMALL ? POOL_GRAIN : POOL_SMALL);
}

static struct pool_source *source_of(struct pool *pool)
{
    assert(!pool->refill);
    if (!pool->source)
        pool->source = must_allocate_zeroed(1, sizeof *pool->source);
    return pool->source;
}

/* How far a pool may grow before it looks for memory to use again. As a share of its size, this
 * bounds both the waste and the cost of looking, per byte allocated. */
static size_t step_of(size_t bytes)
{
    return MAX(bytes / STEPS, SMALLEST_STEP);
}

static bool free_blocks_reach(const struct pool *pool, size_t enough)
{
    size_t bytes = 0;
    for (size_t list = 0; list < POOL_CLASSES; list++)
        for (struct pool_block *block = pool->free[list]; block; block = pool_next_free(block))
            if ((bytes += pool_size_of_class(list)) >= enough)
                return true;
    return false;
}

static void merge_free_blocks(struct pool *pool)
{
    struct pool_source *source = pool->source;
    source->cut = 0;
    if (free_blocks_reach(pool, step_of(source->arenas.resident) / 2))
        arenas_merge(&source->arenas, pool->free);
}

/* The system's allocator may keep what large blocks have freed, and arenas cannot use that. */
static void trim_large_blocks(struct pool *pool)
{
    struct pool_source *source = pool->source;
    if (source->large_peak - pool->large < (ptrdiff_t)step_of(source->arenas.resident))
        return;
    heap_trim();
    source->large_peak = pool->large;
}

static struct extent find_slab(struct pool *pool, size_t block_size)
{
    struct pool_source *source = source_of(pool);
    struct extent slab = arenas_take_hole(&source->arenas, block_size, SLAB);
    if (!slab.size && source->cut >= step_of(source->arenas.resident)) {
        merge_free_blocks(pool);
        trim_large_blocks(pool);
        slab = arenas_take_hole(&source->arenas, block_size, SLAB);
    }
    if (!slab.size)
        slab = arenas_take_untouched(&source->arenas, SLAB / block_size * block_size);
    source->cut += slab.size;
    return slab;
}

static void cut_slab(struct pool *pool, size_t block_size)
{
    const struct extent slab = find_slab(pool, block_size);
    ASAN_UNPOISON_MEMORY_REGION(slab.start, slab.size);
    pool->used += slab.size;
    for (size_t end = slab.size; end; end -= block_size)
        pool_push(pool, pool_class_of(block_size), block_size, slab.start + end - block_size);
}

/* Large blocks cannot use the arenas' holes, so those go back to the system before a new peak. */
static void make_way_for_large(struct pool *pool)
{
    struct pool_source *source = source_of(pool);
    const size_t large = (size_t)MAX(pool->large, 0);
    source->large_peak = MAX(source->large_peak, pool->large);
    if (source->arenas.resident + large <= source->release_above)
        return;
    merge_free_blocks(pool);
    arenas_release(&source->arenas);
    const size_t total = source->arenas.resident + large;
    source->release_above = MAX(source->release_above, total + step_of(total));
}

static void count_large(struct pool *pool, size_t old_size, size_t new_size)
{
    pool->used += new_size - old_size;
    pool->large += (ptrdiff_t)(new_size - old_size);
    if (new_size > old_size && !pool->refill)
        make_way_for_large(pool);
}

static void *take_recent(struct pool *pool)
{
    struct pool_block *block = pool->recent;
    ASAN_UNPOISON_MEMORY_REGION(block, pool->recent_size);
    pool->recent = block->next;
    pool->recent_bytes -= pool->recent_size;
    return block;
}

static void *allocate_large(struct pool *pool, size_t size)
{
    count_large(pool, 0, size);
    if (pool->recent && pool->recent_size == size)
        return take_recent(pool);
    /* So a size that is no longer wanted makes way for another. */
    if (pool->recent)
        free(take_recent(pool));
    return must_allocate(size);
}

static void free_large(struct pool *pool, struct pool_block *block, size_t size)
{
    count_large(pool, size, 0);
    if (pool->refill || (pool->recent && pool->recent_size != size) ||
        pool->recent_bytes + size > MOST_RECENT_BYTES) {
        free(block);
        return;
    }
    block->next = pool->recent;
    pool->recent = block;
    pool->recent_size = size;
    pool->recent_bytes += size;
    ASAN_POISON_MEMORY_REGION(block, size);
}

void *pool_allocate_slowly(struct pool *pool, size_t size)
{
    if (size > POOL_MEDIUM)
        return allocate_large(pool, size);
    const size_t block_size = block_size_for(size);
    if (!pool->free[pool_class_of(block_size)])
        (pool->refill ? pool->refill : cut_slab)(pool, block_size);
    return pool_pop(pool, pool_class_of(block_size), block_size);
}

void pool_free_slowly(struct pool *pool, void *block, size_t size)
{
    if (size > POOL_MEDIUM) {
        free_large(pool, block, size);
    } else if (size) {
        const size_t block_size = block_size_for(size);
        pool_push(pool, pool_class_of(block_size), block_size, block);
    }
}

void *pool_resize(struct pool *pool, void *block, size_t old_size, size_t new_size)
{
    if (old_size > POOL_MEDIUM && new_size > POOL_MEDIUM) {
        count_large(pool, old_size, new_size);
        return must_reallocate(block, new_size);
    }
    void *moved = new_size ? pool_allocate(pool, new_size) : NULL;
    if (old_size && new_size)
        memcpy(moved, block, MIN(old_size, new_size));
    pool_free(pool, block, old_size);
    return moved;
}

void *pool_take_spare(struct pool *pool, size_t block_size)
{
    pool->used -= block_size;
    return pool_allocate(pool, block_size);
}

void pool_add_spare(struct pool *pool, void *block, size_t block_size)
{
    pool->used += block_size;
    pool_free(pool, block, block_size);
}

void pool_give_spares(struct pool *from, struct pool *to)
{
    for (size_t size = POOL_GRAIN; size <= POOL_MEDIUM; size = block_size_for(size + 1))
        while (from->free[pool_class_of(size)])
            pool_add_spare(to, pool_take_spare(from, size), size);
}

void pool_take_over_large(struct pool *pool, struct pool *borrower)
{
    if (!borrower->large)
        return;
    pool->large += borrower->large;
    borrower->large = 0;
    make_way_for_large(pool);
}

void pool_destroy(struct pool *pool)
{
    while (pool->recent)
        free(take_recent(pool));
    if (pool->source && pool->keeps_pages)
        pool->source->arenas.count = 0;
    if (pool->source)
        arenas_destroy(&pool->source->arenas);
    free(pool->source);
    *pool = (struct pool){0};
}
