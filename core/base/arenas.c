#include "base/arenas.h"

#include "base/memory.h"

#include <stdbool.h>
#include <stdint.h>
#include <stdlib.h>

/* Arenas double in size, so a small run stays small and a large one gets huge pages. */
enum { FIRST_ARENA = 64 << 10, DOUBLINGS = 9 };
enum { FEWEST_PAGES_TO_RELEASE = 4, WORD_BITS = 64 };

struct arena {
    char *start;
    size_t size;
    uint64_t *free_grains; /* a bit for each, during a merge */
};

/* Lies at the start of the free memory that it describes. */
struct hole {
    struct hole *next;
    size_t size;
};

_Static_assert(sizeof(struct hole) <= POOL_GRAIN, "the smallest hole can describe itself");

static READS_FREED_MEMORY void push(struct hole **list, char *start, size_t size)
{
    struct hole *hole = (struct hole *)start;
    hole->next = *list;
    hole->size = size;
    *list = hole;
}

static READS_FREED_MEMORY struct extent peek(struct hole *hole)
{
    return (struct extent){(char *)hole, hole->size};
}

static READS_FREED_MEMORY struct extent pop(struct hole **list)
{
    struct hole *hole = *list;
    *list = hole->next;
    return peek(hole);
}

static void add_hole(struct arenas *arenas, char *start, size_t size)
{
    assert(size % POOL_GRAIN == 0);
    if (!size)
        return;
    const size_t largest = size <= POOL_SMALL ? size : size - size % POOL_SMALL;
    const size_t list = largest > POOL_MEDIUM ? POOL_CLASSES : pool_class_of(largest);
    push(&arenas->holes[list], start, size);
}

static size_t distance_to_multiple(const char *address, size_t unit)
{
    return round_up((uintptr_t)address, unit) - (uintptr_t)address;
}

struct extent arenas_take_hole(struct arenas *arenas, size_t block_size, size_t most)
{
    const size_t alignment = block_size % CACHE_LINE ? POOL_GRAIN : CACHE_LINE;
    for (size_t list = pool_class_of(block_size); list < COUNT_OF(arenas->holes); list++) {
        if (!arenas->holes[list])
            continue;
        const struct extent hole = peek(arenas->holes[list]);
        const size_t lead = distance_to_multiple(hole.start, alignment);
        if (lead + block_size > hole.size)
            continue;
        const size_t size = MIN(hole.size - lead, most) / block_size * block_size;
        pop(&arenas->holes[list]);
        add_hole(arenas, hole.start, lead);
        add_hole(arenas, hole.start + lead + size, hole.size - lead - size);
        return (struct extent){hole.start + lead, size};
    }
    return (struct extent){0};
}

static void add_arena(struct arenas *arenas)
{
    const size_t size = (size_t)FIRST_ARENA << MIN(arenas->count, DOUBLINGS);
    char *start = pages_map(size);
    arenas->all = array_grow(arenas->all, arenas->count, sizeof *arenas->all);
    size_t place = arenas->count++;
    for (; place && (uintptr_t)arenas->all[place - 1].start > (uintptr_t)start; place--)
        arenas->all[place] = arenas->all[place - 1];
    arenas->all[place] = (struct arena){.start = start, .size = size};
    push(&arenas->untouched, start, size);
}

struct extent arenas_take_untouched(struct arenas *arenas, size_t size)
{
    const size_t lines = round_up(size, CACHE_LINE);
    while (arenas->untouched && peek(arenas->untouched).size < lines) {
        const struct extent rest = pop(&arenas->untouched);
        arenas->resident += rest.size;
        add_hole(arenas, rest.start, rest.size);
    }
    if (!arenas->untouched)
        add_arena(arenas);
    const struct extent range = pop(&arenas->untouched);
    if (range.size > lines)
        push(&arenas->untouched, range.start + lines, range.size - lines);
    arenas->resident += lines;
    add_hole(arenas, range.start + size, lines - size);
    return (struct extent){range.start, size};
}

static struct arena *arena_of(const struct arenas *arenas, const char *address)
{
    size_t low = 0, high = arenas->count;
    while (high - low > 1) {
        const size_t middle = (low + high) / 2;
        *((uintptr_t)arenas->all[middle].start <= (uintptr_t)address ? &low : &high) = middle;
    }
    assert((uintptr_t)address - (uintptr_t)arenas->all[low].start < arenas->all[low].size);
    return &arenas->all[low];
}

static void mark_free(const struct arenas *arenas, struct extent extent)
{
    const struct arena *arena = arena_of(arenas, extent.start);
    size_t grain = (size_t)(extent.start - arena->start) / POOL_GRAIN;
    for (size_t left = extent.size / POOL_GRAIN; left;) {
        const size_t shift = grain % WORD_BITS, count = MIN(left, WORD_BITS - shift);
        const uint64_t bits = UINT64_MAX >> (WORD_BITS - count) << shift;
        assert(!(arena->free_grains[grain / WORD_BITS] & bits) && "a block was freed twice");
        arena->free_grains[grain / WORD_BITS] |= bits;
        grain += count;
        left -= count;
    }
}

/* The first grain from `grain` on that is free, or that is not; the arena's end if there is none.
 */
static size_t next_grain(const struct arena *arena, size_t grain, bool is_free)
{
    const size_t end = arena->size / POOL_GRAIN;
    for (; grain < end; grain = round_up(grain + 1, WORD_BITS)) {
        const uint64_t word = arena->free_grains[grain / WORD_BITS];
        const uint64_t matches = (is_free ? word : ~word) >> grain % WORD_BITS;
        if (matches)
            return grain + (size_t)__builtin_ctzll(matches);
    }
    return end;
}

static void add_marked_holes(struct arenas *arenas, const struct arena *arena)
{
    for (size_t end = 0; end < arena->size / POOL_GRAIN;) {
        const size_t first = next_grain(arena, end, true);
        end = next_grain(arena, first, false);
        add_hole(arenas, arena->start + first * POOL_GRAIN, (end - first) * POOL_GRAIN);
    }
}

void arenas_merge(struct arenas *arenas, struct pool_block *lists[POOL_CLASSES])
{
    for (size_t i = 0; i < arenas->count; i++)
        arenas->all[i].free_grains =
            must_allocate_zeroed(arenas->all[i].size / POOL_GRAIN / WORD_BITS, sizeof(uint64_t));
    for (size_t list = 0; list < POOL_CLASSES; list++)
        for (; lists[list]; lists[list] = pool_next_free(lists[list]))
            mark_free(arenas, (struct extent){(char *)lists[list], pool_size_of_class(list)});
    for (size_t list = 0; list < COUNT_OF(arenas->holes); list++)
        while (arenas->holes[list])
            mark_free(arenas, pop(&arenas->holes[list]));
    for (size_t i = 0; i < arenas->count; i++) {
        add_marked_holes(arenas, &arenas->all[i]);
        free(arenas->all[i].free_grains);
    }
}

void arenas_release(struct arenas *arenas)
{
    const size_t page = page_size();
    struct hole *large = arenas->holes[POOL_CLASSES];
    arenas->holes[POOL_CLASSES] = NULL;
    while (large) {
        const struct extent hole = pop(&large);
        const size_t lead = distance_to_multiple(hole.start, page);
        if (hole.size < lead + FEWEST_PAGES_TO_RELEASE * page) {
            add_hole(arenas, hole.start, hole.size);
            continue;
        }
        const size_t size = (hole.size - lead) / page * page;
        const struct arena *arena = arena_of(arenas, hole.start);
        if (size < arena->size)
            pages_keep_small(arena->start, arena->size);
        pages_release(hole.start + lead, size);
        arenas->resident -= size;
        push(&arenas->untouched, hole.start + lead, size);
        add_hole(arenas, hole.start, lead);
        add_hole(arenas, hole.start + lead + size, hole.size - lead - size);
    }
}

void arenas_destroy(struct arenas *arenas)
{
    for (size_t i = 0; i < arenas->count; i++) {
        ASAN_UNPOISON_MEMORY_REGION(arenas->all[i].start, arenas->all[i].size);
        pages_unmap(arenas->all[i].start, arenas->all[i].size);
    }
    free(arenas->all);
    *arenas = (struct arenas){0};
}
