#include "net/shm_ring.h"

#include "base/compiler.h"

#include <assert.h>

static size_t room_for(size_t size)
{
    return round_up(sizeof(struct ring_entry) + size, RING_CELL);
}

static struct ring_entry *entry_at(struct ring *ring, uint64_t position)
{
    return (struct ring_entry *)(ring->cells + position % RING_BYTES);
}

static bool is_free_up_to(struct ring *ring, uint64_t end)
{
    if (end <= atomic_load_explicit(&ring->known_freed, memory_order_acquire) + RING_BYTES)
        return true;
    const uint64_t freed = atomic_load_explicit(&ring->freed, memory_order_acquire);
    atomic_store_explicit(&ring->known_freed, freed, memory_order_release);
    return end <= freed + RING_BYTES;
}

void *ring_reserve(struct ring *ring, size_t size)
{
    const size_t room = room_for(size);
    assert(size && room <= RING_LARGEST_ENTRY);
    uint64_t start = atomic_load_explicit(&ring->reserved, memory_order_relaxed);
    while (is_free_up_to(ring, start + room))
        if (atomic_compare_exchange_weak(&ring->reserved, &start, start + room))
            return entry_at(ring, start)->bytes;
    return NULL;
}

void ring_publish(void *bytes, size_t size)
{
    atomic_store(&((struct ring_entry *)bytes - 1)->size, (uint32_t)size);
}

const void *ring_peek(struct ring *ring, size_t *size)
{
    struct ring_entry *entry =
        entry_at(ring, atomic_load_explicit(&ring->freed, memory_order_relaxed));
    *size = atomic_load(&entry->size);
    return *size ? entry->bytes : NULL;
}

void ring_release(struct ring *ring, size_t size)
{
    const uint64_t start = atomic_load_explicit(&ring->freed, memory_order_relaxed);
    const uint64_t end = start + room_for(size);
    for (uint64_t cell = start; cell < end; cell += RING_CELL)
        atomic_store_explicit(&entry_at(ring, cell)->size, 0, memory_order_relaxed);
    atomic_store_explicit(&ring->freed, end, memory_order_release);
}
