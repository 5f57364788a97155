#include "net/shm_ring.h"

#include "base/compiler.h"

#include <assert.h>

static size_t room_for(size_t size)
{
    return round_up(sizeof(struct ring_entry) + size, RING_CELL);
}

static struct ring_entry *entry_at(struct shm_ring *shm_ring, uint64_t position)
{
    return (struct ring_entry *)(shm_ring->cells + position % RING_BYTES);
}

static bool is_free_up_to(struct shm_ring *shm_ring, uint64_t end)
{
    if (end <= atomic_load_explicit(&shm_ring->known_freed, memory_order_acquire) + RING_BYTES)
        return true;
    const uint64_t freed = atomic_load_explicit(&shm_ring->freed, memory_order_acquire);
    atomic_store_explicit(&shm_ring->known_freed, freed, memory_order_release);
    return end <= freed + RING_BYTES;
}

void *shm_ring_reserve(struct shm_ring *shm_ring, size_t size)
{
    const size_t room = room_for(size);
    assert(size && room <= RING_LARGEST_ENTRY);
    uint64_t start = atomic_load_explicit(&shm_ring->reserved, memory_order_relaxed);
    while (is_free_up_to(shm_ring, start + room))
        if (atomic_compare_exchange_weak(&shm_ring->reserved, &start, start + room))
            return entry_at(shm_ring, start)->bytes;
    return NULL;
}

void shm_ring_publish(void *bytes, size_t size)
{
    atomic_store(&((struct ring_entry *)bytes - 1)->size, (uint32_t)size);
}

const void *shm_ring_peek(struct shm_ring *shm_ring, size_t *size)
{
    struct ring_entry *entry =
        entry_at(shm_ring, atomic_load_explicit(&shm_ring->freed, memory_order_relaxed));
    *size = atomic_load(&entry->size);
    return *size ? entry->bytes : NULL;
}

void shm_ring_release(struct shm_ring *shm_ring, size_t size)
{
    const uint64_t start = atomic_load_explicit(&shm_ring->freed, memory_order_relaxed);
    const uint64_t end = start + room_for(size);
    for (uint64_t cell = start; cell < end; cell += RING_CELL)
        atomic_store_explicit(&entry_at(shm_ring, cell)->size, 0, memory_order_relaxed);
    atomic_store_explicit(&shm_ring->freed, end, memory_order_release);
}
