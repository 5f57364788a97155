#include "queue/min_heap.h"

enum { ARITY = 4 };

void min_heap_resize(struct min_heap *heap, struct pool *pool, size_t capacity)
{
    heap->entries = pool_resize(pool, heap->entries, heap->capacity * sizeof *heap->entries,
                                capacity * sizeof *heap->entries);
    heap->capacity = capacity;
}

void min_heap_push(struct min_heap *heap, struct pool *pool, struct entry entry)
{
    if (heap->count == heap->capacity)
        min_heap_resize(heap, pool, heap->capacity + heap->capacity / 2 + 16);
    size_t hole = heap->count++;
    for (; hole && entry.time < heap->entries[(hole - 1) / ARITY].time; hole = (hole - 1) / ARITY)
        heap->entries[hole] = heap->entries[(hole - 1) / ARITY];
    heap->entries[hole] = entry;
}

static void sink(struct min_heap *heap, size_t hole, struct entry entry)
{
    struct entry *entries = heap->entries;
    for (size_t first; (first = ARITY * hole + 1) < heap->count;) {
        size_t least = first;
        for (size_t child = first + 1; child < MIN(first + ARITY, heap->count); child++)
            least = entries[child].time < entries[least].time ? child : least;
        if (entry.time <= entries[least].time)
            break;
        entries[hole] = entries[least];
        hole = least;
    }
    entries[hole] = entry;
}

struct entry min_heap_pop(struct min_heap *heap)
{
    const struct entry earliest = heap->entries[0];
    heap->count--;
    sink(heap, 0, heap->entries[heap->count]);
    return earliest;
}

void min_heap_restore(struct min_heap *heap)
{
    for (size_t i = (heap->count + ARITY - 2) / ARITY; i-- > 0;)
        sink(heap, i, heap->entries[i]);
}
