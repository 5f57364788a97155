#include "base/pool.h"

#include "base/memory.h"

#include <stdlib.h>
#include <string.h>

/* Arenas double in size, so a small run stays small and a large one gets huge pages. */
enum { FIRST_ARENA = 64 << 10, LARGEST_ARENA = 32 << 20, SLAB = 4096 };

struct pool_arena {
    struct pool_arena *older;
    size_t size;
};

static size_t block_size_for(size_t size)
{
    return round_up(size, size <= POOL_SMALL ? POOL_GRAIN : POOL_SMALL);
}

static size_t class_of(size_t block_size)
{
    if (block_size <= POOL_SMALL)
        return block_size / POOL_GRAIN - 1;
    return POOL_SMALL / POOL_GRAIN + block_size / POOL_SMALL - 1;
}

static void add_arena(struct pool *pool)
{
    const size_t size = pool->arenas ? MIN(2 * pool->arenas->size, LARGEST_ARENA) : FIRST_ARENA;
    struct pool_arena *arena = pages_map(size);
    *arena = (struct pool_arena){pool->arenas, size};
    pool->arenas = arena;
    pool->uncut = (char *)arena + CACHE_LINE;
    pool->uncut_end = (char *)arena + size;
}

static void cut_slab(struct pool *pool, size_t block_size)
{
    const size_t blocks = SLAB / block_size;
    const size_t slab_size = round_up(blocks * block_size, CACHE_LINE);
    if (!pool->arenas || (size_t)(pool->uncut_end - pool->uncut) < slab_size)
        add_arena(pool);
    pool->used += blocks * block_size;
    for (size_t i = blocks; i-- > 0;)
        pool_push(pool, class_of(block_size), block_size, pool->uncut + i * block_size);
    pool->uncut += slab_size;
}

void *pool_allocate_slowly(struct pool *pool, size_t size)
{
    if (size > POOL_MEDIUM) {
        pool->used += size;
        return must_allocate(size);
    }
    const size_t block_size = block_size_for(size);
    if (!pool->free[class_of(block_size)])
        (pool->refill ? pool->refill : cut_slab)(pool, block_size);
    return pool_pop(pool, class_of(block_size), block_size);
}

void pool_free_slowly(struct pool *pool, void *block, size_t size)
{
    if (size > POOL_MEDIUM) {
        pool->used -= size;
        free(block);
    } else if (size) {
        const size_t block_size = block_size_for(size);
        pool_push(pool, class_of(block_size), block_size, block);
    }
}

void *pool_resize(struct pool *pool, void *block, size_t old_size, size_t new_size)
{
    if (old_size > POOL_MEDIUM && new_size > POOL_MEDIUM) {
        pool->used += new_size - old_size;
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
        while (from->free[class_of(size)])
            pool_add_spare(to, pool_take_spare(from, size), size);
}

void pool_destroy(struct pool *pool)
{
    while (pool->arenas) {
        struct pool_arena *arena = pool->arenas;
        pool->arenas = arena->older;
        ASAN_UNPOISON_MEMORY_REGION(arena, arena->size);
        pages_unmap(arena, arena->size);
    }
    *pool = (struct pool){0};
}
