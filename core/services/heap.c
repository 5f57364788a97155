#include "services/heap.h"

#include "base/hash.h"

enum {
    MOST_SLOTS = 64,
    LARGEST_SHARED_STRIDE = 2048,
    LARGEST_SLAB = 32 << 10,
    SLABS_PER_DOUBLING = 4
};

/* Stands before each block. Where the system's allocator keeps a size, the top bit is clear. */
struct block_header {
    uint32_t offset; /* from the slab */
    uint32_t tag;
};

static_assert(sizeof(struct block_header) == BLOCK_HEADER &&
                  (sizeof(struct slab) + BLOCK_HEADER) % POOL_GRAIN == 0,
              "blocks must be aligned for any type");

static uint32_t tag_of(const void *block)
{
    return (uint32_t)((uintptr_t)block * HASH_GOLDEN >> 32) | UINT32_C(1) << 31;
}

static void write_header(const struct slab *slab, unsigned char *block)
{
    ((struct block_header *)block)[-1] =
        (struct block_header){(uint32_t)(block - (const unsigned char *)slab), tag_of(block)};
}

/* Looks on purpose at what may have gone back to the pool, or belong to the system. */
__attribute__((no_sanitize_address)) struct slot heap_find(const void *block)
{
    const struct block_header *header = (const struct block_header *)block - 1;
    if (header->tag != tag_of(block))
        return (struct slot){0};
    struct slab *slab = (struct slab *)((char *)block - header->offset);
    const uint32_t offset = header->offset - (uint32_t)sizeof *slab;
    if (!slab->owner || offset >= slab_bytes(slab))
        return (struct slot){0};
    return (struct slot){slab, UINT64_C(1)
                                   << (slab->slot_count > 1 ? offset / (uint32_t)slab->stride : 0)};
}

size_t heap_usable_size(const void *block)
{
    const struct slot slot = heap_find(block);
    return slot.slab ? (size_t)(slab_block(slot.slab, slot.bit) + slot.slab->stride - BLOCK_HEADER -
                                (const unsigned char *)block)
                     : 0;
}

static size_t stride_for(size_t size)
{
    size += BLOCK_HEADER;
    const bool exact = size <= POOL_SMALL || size > LARGEST_SHARED_STRIDE;
    return round_up(size, exact ? POOL_GRAIN : (size_t)1 << (60 - __builtin_clzll(size)));
}

/* NULL if there is none yet. */
static struct size_class *find_class(const struct heap *heap, size_t stride)
{
    stride = stride > LARGEST_SHARED_STRIDE ? 0 : stride;
    for (size_t i = 0; i < heap->class_count; i++)
        if (heap->classes[i].stride == stride)
            return &heap->classes[i];
    return NULL;
}

/* Takes the place of a class that has no slab left, or a block that grows bit by bit would leave
 * one behind for every size that it has had. */
static struct size_class *add_class(struct heap *heap, struct pool *pool, size_t stride)
{
    size_t place = 0;
    while (place < heap->class_count && heap->classes[place].first)
        place++;
    if (place == heap->class_count) {
        const size_t size = heap->class_count++ * sizeof *heap->classes;
        heap->classes = pool_resize(pool, heap->classes, size, size + sizeof *heap->classes);
    }
    heap->classes[place] =
        (struct size_class){.stride = stride > LARGEST_SHARED_STRIDE ? 0 : stride};
    return &heap->classes[place];
}

static void put_first(struct size_class *size_class, struct slab *slab)
{
    struct slab *next = size_class->first;
    slab->next = next ? next : slab;
    slab->previous = next ? next->previous : slab;
    slab->previous->next = slab->next->previous = size_class->first = slab;
}

static void take_out(struct size_class *size_class, struct slab *slab)
{
    slab->previous->next = slab->next;
    slab->next->previous = slab->previous;
    if (size_class->first == slab)
        size_class->first = slab->next == slab ? NULL : slab->next;
}

static uint64_t free_slots(const struct slab *slab)
{
    return ~slab->taken & UINT64_MAX >> (MOST_SLOTS - slab->slot_count);
}

/* How many of the first `count` slabs in the index begin at or below an address. */
ALWAYS_INLINE size_t count_up_to(const struct heap *heap, size_t count, const void *place)
{
    size_t below = 0;
    while (count > 1) {
        const size_t half = count / 2;
        below += (uintptr_t)heap->by_address[below + half] <= (uintptr_t)place ? half : 0;
        count -= half;
    }
    return below + (count && (uintptr_t)heap->by_address[below] <= (uintptr_t)place);
}

static void resize_index(struct heap *heap, struct pool *pool, size_t room)
{
    heap->by_address = pool_resize(pool, heap->by_address, heap->index_room * sizeof(struct slab *),
                                   room * sizeof(struct slab *));
    heap->index_room = room;
}

/* The index holds `count` slabs so far. */
static void add_to_index(struct heap *heap, struct pool *pool, size_t count, struct slab *slab)
{
    if (count == heap->index_room)
        resize_index(heap, pool, MAX(2 * count, 2));
    assert(heap->by_address);
    const size_t at = count_up_to(heap, count, slab);
    memmove(heap->by_address + at + 1, heap->by_address + at, (count - at) * sizeof(struct slab *));
    heap->by_address[at] = slab;
}

static void remove_from_index(struct heap *heap, const struct slab *slab)
{
    const size_t after = count_up_to(heap, heap->slab_count, slab);
    assert(after && heap->by_address[after - 1] == slab);
    memmove(heap->by_address + after - 1, heap->by_address + after,
            (heap->slab_count - after) * sizeof(struct slab *));
}

static COLD void make_index(struct heap *heap, struct pool *pool)
{
    size_t count = 0;
    for (struct slab *slab = NULL; (slab = heap_next_slab(heap, slab));)
        add_to_index(heap, pool, count++, slab);
}

bool heap_holds(struct heap *heap, struct pool *pool, const void *place)
{
    if (unlikely(!heap->by_address))
        make_index(heap, pool);
    const size_t after = count_up_to(heap, heap->slab_count, place);
    assert(!after || heap->by_address);
    const struct slab *slab = after ? heap->by_address[after - 1] : NULL;
    return slab && (uintptr_t)place - (uintptr_t)slab->slots < slab_bytes(slab);
}

/* Slabs grow with the heap, so a small one wastes little and a large one has few. A slab at most
 * doubles its class, since a large heap may need only one block of a size. */
static struct slab *create_slab(struct heap *heap, struct size_class *size_class, struct pool *pool,
                                size_t stride)
{
    const size_t share = MIN(heap->slot_bytes / SLABS_PER_DOUBLING, LARGEST_SLAB) / stride;
    const size_t wanted = MIN(share, (size_t)size_class->slots);
    const size_t count = stride > LARGEST_SHARED_STRIDE ? 1 : CLAMP(wanted, 1, MOST_SLOTS);
    struct slab *slab = pool_allocate(pool, sizeof *slab + count * stride);
    *slab = (struct slab){.owner = heap, .stride = stride, .slot_count = count};
    /* All at once, or restoring a snapshot could wipe the header of a younger block. */
    for (size_t i = 0; i < count; i++)
        write_header(slab, slab_block(slab, UINT64_C(1) << i));
    size_class->slots += count;
    if (heap->by_address)
        add_to_index(heap, pool, heap->slab_count, slab);
    heap->slab_count++;
    heap->slot_bytes += count * stride;
    return slab;
}

struct slot heap_allocate(struct heap *heap, struct pool *pool, size_t size, size_t alignment)
{
    const size_t stride = stride_for(alignment > POOL_GRAIN ? size + alignment : size);
    struct size_class *size_class = find_class(heap, stride);
    if (!size_class)
        size_class = add_class(heap, pool, stride);
    struct slab *slab = size_class->first;
    if (!slab || !free_slots(slab) || slab->stride != stride)
        put_first(size_class, slab = create_slab(heap, size_class, pool, stride));
    const uint64_t bit = free_slots(slab) & -free_slots(slab);
    slab->taken |= bit;
    heap_set_live((struct slot){slab, bit}, true);
    if (!free_slots(slab))
        size_class->first = slab->next;
    return (struct slot){slab, bit};
}

void *heap_open_block(struct slot slot, size_t alignment)
{
    unsigned char *block = slab_block(slot.slab, slot.bit);
    memset(block, 0, slot.slab->stride - BLOCK_HEADER);
    if (alignment > POOL_GRAIN)
        write_header(slot.slab, block += -(uintptr_t)block & (alignment - 1));
    return block;
}

void heap_set_live(struct slot slot, bool live)
{
    assert(slot.slab->taken & slot.bit && live != !!(slot.slab->live & slot.bit));
    slot.slab->live ^= slot.bit;
    slot.slab->owner->live_count += live ? 1 : (size_t)-1;
}

void heap_release(struct slot slots)
{
    struct slab *slab = slots.slab;
    assert(!(slab->live & slots.bit));
    if (!free_slots(slab)) {
        struct size_class *size_class = find_class(slab->owner, slab->stride);
        take_out(size_class, slab);
        put_first(size_class, slab);
    }
    slab->taken &= ~slots.bit;
    slab->flagged &= ~slots.bit;
}

bool heap_trim_slab(struct slab *slab, struct pool *pool)
{
    if (slab->taken)
        return false;
    struct heap *heap = slab->owner;
    struct size_class *size_class = find_class(heap, slab->stride);
    take_out(size_class, slab);
    size_class->slots -= slab->slot_count;
    if (heap->by_address)
        remove_from_index(heap, slab);
    heap->slab_count--;
    heap->slot_bytes -= slab_bytes(slab);
    slab->owner = NULL;
    pool_free(pool, slab, sizeof *slab + slab_bytes(slab));
    return true;
}

struct slab *heap_next_slab(const struct heap *heap, const struct slab *slab)
{
    const struct size_class *size_class = slab ? find_class(heap, slab->stride) : NULL;
    if (slab && slab->next != size_class->first)
        return slab->next;
    for (size_t i = slab ? (size_t)(size_class - heap->classes) + 1 : 0; i < heap->class_count; i++)
        if (heap->classes[i].first)
            return heap->classes[i].first;
    return NULL;
}

void heap_destroy(struct heap *heap, struct pool *pool)
{
    resize_index(heap, pool, 0);
    for (struct slab *slab; (slab = heap_next_slab(heap, NULL)); heap_trim_slab(slab, pool))
        slab->taken = 0;
    pool_free(pool, heap->classes, heap->class_count * sizeof *heap->classes);
    *heap = (struct heap){0};
}

/* Only its address is used. */
static const struct heap NO_HEAP;

void heap_disown(struct heap *heap, struct pool *pool)
{
    resize_index(heap, pool, 0);
    for (struct slab *slab; (slab = heap_next_slab(heap, NULL));) {
        slab->taken = slab->live;
        if (heap_trim_slab(slab, pool))
            continue;
        take_out(find_class(heap, slab->stride), slab);
        slab->owner = (struct heap *)&NO_HEAP;
    }
    heap_destroy(heap, pool);
}

bool heap_is_common(struct slot slot)
{
    return slot.slab && slot.slab->owner == &NO_HEAP && slot.slab->live & slot.bit;
}

void heap_free_common(struct slot slot, struct pool *pool)
{
    if (__atomic_xor_fetch(&slot.slab->live, slot.bit, __ATOMIC_ACQ_REL))
        return;
    slot.slab->owner = NULL;
    pool_free(pool, slot.slab, sizeof *slot.slab + slab_bytes(slot.slab));
}
