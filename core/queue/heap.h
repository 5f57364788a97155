/* heap.h: a four-way heap of entries in one array. It orders by time alone: ties are settled
 * later, when their bucket is sorted. A zeroed heap is empty. */
#pragma once

#include "base/pool.h"
#include "queue/entry.h"

struct heap {
    struct entry *entries; /* the earliest is first */
    size_t count, capacity;
};

void heap_push(struct heap *heap, struct pool *pool, struct entry entry);
struct entry heap_pop(struct heap *heap);
/* Sets the capacity, which must hold the entries. 0 frees the array. */
void heap_resize(struct heap *heap, struct pool *pool, size_t capacity);
/* Makes a heap again after the caller has changed the array. */
void heap_restore(struct heap *heap);
