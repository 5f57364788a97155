/* min_heap.h: a four-way heap of entries in one array. It orders by time alone: ties are settled
 * later, when their bucket is sorted. A zeroed heap is empty. */
#pragma once

#include "base/pool.h"
#include "queue/entry.h"

struct min_heap {
    struct entry *entries; /* the earliest is first */
    size_t count, capacity;
};

void min_heap_push(struct min_heap *heap, struct pool *pool, struct entry entry);
struct entry min_heap_pop(struct min_heap *heap);
/* Sets the capacity, which must hold the entries. 0 frees the array. */
void min_heap_resize(struct min_heap *heap, struct pool *pool, size_t capacity);
/* Makes a heap again after the caller has changed the array. */
void min_heap_restore(struct min_heap *heap);
