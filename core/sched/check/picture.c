#include "sched/check/picture.h"

#include "base/memory.h"
#include "services/alloc.h"
#include "services/snapshot.h"

#include <stdlib.h>

enum { COST_OF_BLOCK = 64 };

static void add_piece(struct picture *picture, struct span span, struct plain_block *plain)
{
    const struct piece piece = {span, picture->bytes.size, plain};
    buffer_append(&picture->pieces, &piece, sizeof piece);
    if (!span.size)
        return;
    const size_t padded = round_up(span.size, 8);
    char *bytes = buffer_extend(&picture->bytes, padded);
    memset(bytes + padded - 8, 0, 8);
    memcpy(bytes, span.place, span.size);
}

static void add_region(struct region region, void *picture)
{
    add_piece(picture, (struct span){region.place, region.size}, NULL);
}

void picture_take(struct picture *picture, const struct pe *pe, struct lp *lp,
                  const struct plain_heap *plain, bool only_fresh)
{
    buffer_clear(&picture->pieces);
    buffer_clear(&picture->bytes);
    if (!picture->bytes.bytes)
        buffer_extend(&picture->bytes, 0);
    picture->is_sorted = false;
    picture->has_plain = plain->first;
    snapshot_each_region(pe, lp, BY_BLOCK, add_region, picture);
    for (struct plain_block *block = plain->first; block; block = block->next)
        if (!block->freed && (block->fresh || !only_fresh))
            add_piece(picture, block->span, block);
}

void picture_destroy(struct picture *picture)
{
    buffer_destroy(&picture->pieces);
    buffer_destroy(&picture->bytes);
}

/* Under a reverse handler the kernel leaves allocated what dry runs got from malloc, and holds what
 * they freed. It flags both. */
static void restore_slots(struct picture *picture, struct pe *pe, struct lp_extra *extra)
{
    for (struct slab *slab = NULL; (slab = heap_next_slab(&extra->heap, slab));)
        for (uint64_t left = slab->flagged; left; left &= left - 1) {
            const struct slot slot = {slab, left & -left};
            const unsigned char *block = slab_block(slab, slot.bit);
            const struct piece *piece = picture_find(picture, (uintptr_t)block);
            const bool was_live = piece && piece->span.place == block;
            if (was_live != !!(slab->live & slot.bit))
                heap_set_live(slot, was_live);
            if (was_live)
                slab->flagged &= ~slot.bit;
        }
    alloc_release_held(pe, extra);
}

void picture_restore(struct picture *picture, struct pe *pe, struct lp *lp)
{
    struct lp_extra *extra = lp_extra_find(pe, lp);
    if (extra && lp_table_type(&pe->lp_table, lp)->declared.reverse)
        restore_slots(picture, pe, extra);
    for (size_t i = 0; i < picture_count(picture); i++) {
        const struct piece *piece = picture_piece(picture, i);
        memcpy(piece->span.place, picture_bytes(picture, piece), piece->span.size);
    }
}

static bool same_buffers(const struct buffer *a, const struct buffer *b)
{
    return a->size == b->size && !memcmp(a->bytes, b->bytes, a->size);
}

bool picture_is_plainly_equal(const struct picture *a, const struct picture *b)
{
    return same_buffers(&a->pieces, &b->pieces) && same_buffers(&a->bytes, &b->bytes);
}

static int compare_pieces(const void *first, const void *second)
{
    const uintptr_t a = (uintptr_t)((const struct piece *)first)->span.place;
    const uintptr_t b = (uintptr_t)((const struct piece *)second)->span.place;
    return (a > b) - (a < b);
}

void picture_sort(struct picture *picture)
{
    if (!picture->is_sorted)
        qsort(picture_piece(picture, 1), picture_count(picture) - 1, sizeof(struct piece),
              compare_pieces);
    picture->is_sorted = true;
}

struct piece *picture_find(struct picture *picture, uintptr_t address)
{
    struct piece *state = picture_piece(picture, 0), *piece = state + 1;
    size_t count = picture_count(picture) - 1;
    picture_sort(picture);
    if (address - (uintptr_t)state->span.place <= state->span.size)
        return state;
    if (!count || address < (uintptr_t)piece->span.place ||
        address > (uintptr_t)state[count].span.place + state[count].span.size)
        return NULL;
    for (; count > 1; count -= count / 2)
        if ((uintptr_t)piece[count / 2].span.place <= address)
            piece += count / 2;
    return address - (uintptr_t)piece->span.place <= piece->span.size ? piece : NULL;
}

struct piece *picture_twin(struct picture *picture, const struct piece *piece)
{
    struct piece *twin = picture_find(picture, (uintptr_t)piece->span.place);
    return twin && twin->span.place == piece->span.place && twin->span.size == piece->span.size
               ? twin
               : NULL;
}

bool *picture_trace(struct picture *picture)
{
    picture_sort(picture);
    const struct piece *first = picture_piece(picture, 0);
    bool *reached = must_allocate_zeroed(picture_count(picture), sizeof *reached);
    size_t *stack = must_allocate_zeroed(picture_count(picture), sizeof *stack), depth = 1;
    reached[0] = true;
    while (depth) {
        const struct piece *piece = first + stack[--depth];
        const uintptr_t *words = (const uintptr_t *)picture_bytes(picture, piece);
        for (size_t i = 0; i < piece->span.size / sizeof *words; i++) {
            const struct piece *target = picture_find(picture, words[i]);
            if (target && !reached[target - first])
                reached[stack[depth++] = (size_t)(target - first)] = true;
        }
    }
    free(stack);
    return reached;
}

size_t picture_cost(const struct pe *pe, const struct lp *lp, const struct plain_heap *plain)
{
    const struct lp_extra *extra = lp_extra_find(pe, lp);
    return lp_table_type(&pe->lp_table, lp)->declared.state_size + plain->bytes +
           plain->count * COST_OF_BLOCK +
           (extra ? extra->heap.slot_bytes + extra->heap.live_count * COST_OF_BLOCK : 0);
}

uint64_t span_hash(struct span span)
{
    uint64_t hash = (uintptr_t)span.place, word;
    size_t at = 0;
    for (; at + sizeof word <= span.size; at += sizeof word) {
        memcpy(&word, span.place + at, sizeof word);
        hash = ((hash << 29 | hash >> 35) ^ word) * HASH_GOLDEN;
    }
    for (; at < span.size; at++)
        hash = (hash ^ span.place[at]) * HASH_GOLDEN;
    return hash_word(hash);
}

/* A sum, so that the order of the blocks does not count. */
static void add_hash(struct region region, void *sum)
{
    *(uint64_t *)sum += span_hash((struct span){region.place, region.size});
}

uint64_t picture_hash(const struct pe *pe, struct lp *lp, const struct plain_heap *plain)
{
    uint64_t sum = 0;
    snapshot_each_region(pe, lp, BY_BLOCK, add_hash, &sum);
    for (const struct plain_block *block = plain->first; block; block = block->next)
        sum += span_hash(block->span);
    return sum;
}
