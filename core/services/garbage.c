#include "services/garbage.h"

#include "base/buffer.h"

#include <stdlib.h>

struct span {
    const unsigned char *start;
    size_t size;
};

static int compare_slabs(const void *first, const void *second)
{
    const uintptr_t a = *(const uintptr_t *)first, b = *(const uintptr_t *)second;
    return (a > b) - (a < b);
}

static int compare_with_slab(const void *word, const void *element)
{
    const struct slab *slab = *(struct slab *const *)element;
    const uintptr_t address = *(const uintptr_t *)word,
                    start = (uintptr_t)slab->slots + BLOCK_HEADER;
    return address < start ? -1 : address >= start + slab_bytes(slab);
}

static void push_blocks(struct buffer *stack, struct slab *slab, uint64_t bits)
{
    for (; bits; bits &= bits - 1)
        buffer_append(stack, &(struct span){slab_block(slab, bits), slab->stride - BLOCK_HEADER},
                      sizeof(struct span));
}

/* Takes the flag off each block that the span points to, and puts it on the stack. */
static void scan(struct span span, struct slab **slabs, size_t count, struct buffer *stack)
{
    for (size_t at = 0; at + sizeof(uintptr_t) <= span.size; at += sizeof(uintptr_t)) {
        const uintptr_t word = *(const uintptr_t *)(span.start + at);
        struct slab **found =
            bsearch(&word, slabs, count, sizeof(struct slab *), compare_with_slab);
        if (!found)
            continue;
        const uint64_t bit =
            UINT64_C(1) << (word - (uintptr_t)(*found)->slots - BLOCK_HEADER) / (*found)->stride;
        push_blocks(stack, *found, (*found)->flagged & bit);
        (*found)->flagged &= ~bit;
    }
}

void garbage_find(struct heap *heap, const void *state, size_t state_size)
{
    struct buffer flagged = {0}, stack = {0};
    for (struct slab *slab = NULL; (slab = heap_next_slab(heap, slab));)
        if (slab->flagged)
            buffer_append(&flagged, &slab, sizeof(struct slab *));
    struct slab **slabs = (struct slab **)flagged.bytes;
    const size_t count = flagged.size / sizeof(struct slab *);
    if (!count)
        return;
    qsort(slabs, count, sizeof(struct slab *), compare_slabs);
    buffer_append(&stack, &(struct span){state, state_size}, sizeof(struct span));
    for (struct slab *slab = NULL; (slab = heap_next_slab(heap, slab));)
        push_blocks(&stack, slab, slab->live & ~slab->flagged);
    while (stack.size) {
        const struct span span = ((const struct span *)(stack.bytes + stack.size))[-1];
        buffer_cut(&stack, stack.size - sizeof span);
        scan(span, slabs, count, &stack);
    }
    for (size_t i = 0; i < count; i++)
        for (uint64_t bits = slabs[i]->flagged; bits; bits &= bits - 1)
            heap_set_live((struct slot){slabs[i], bits & -bits}, false);
    buffer_destroy(&flagged);
    buffer_destroy(&stack);
}
