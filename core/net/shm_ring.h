/* shm_ring.h: a queue of bytes in shared memory, with any number of writers, one reader and no
 * lock. A writer reserves whole cells, fills them, and sets their first word last. Invariant: the
 * first word of every free cell is 0. Zeroed memory is an empty ring. */
#pragma once

#include <stdatomic.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* Processors fetch cache lines in pairs, so what two cores write lies this far apart. */
enum { RING_APART = 128, RING_CELL = 256, RING_BYTES = 128 << 10, RING_LARGEST_ENTRY = 4096 };

struct ring_entry {
    _Atomic uint32_t size; /* of what follows */
    _Alignas(8) unsigned char bytes[];
};

struct shm_ring {
    _Alignas(RING_APART) _Atomic uint64_t reserved;
    _Atomic uint64_t known_freed; /* spares the writers a look at the reader's cache line */
    _Alignas(RING_APART) _Atomic uint64_t freed;
    /* An entry that starts near the end runs on past it, and the cells at the start stay unused. */
    _Alignas(RING_APART) unsigned char cells[RING_BYTES + RING_LARGEST_ENTRY];
};

/* Returns where `size` bytes go, or NULL if the ring is full. */
void *shm_ring_reserve(struct shm_ring *shm_ring, size_t size);
void shm_ring_publish(void *bytes, size_t size);

/* The oldest entry, or NULL if that is not yet published. It stays until it is released. */
const void *shm_ring_peek(struct shm_ring *shm_ring, size_t *size);
void shm_ring_release(struct shm_ring *shm_ring, size_t size);
