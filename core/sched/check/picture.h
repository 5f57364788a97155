/* picture.h: a copy of all that one LP holds at one moment: its state, and its blocks from the
 * kernel and from malloc. A zeroed picture can be taken, and a taken one taken again. */
#pragma once

#include "kernel/pe.h"
#include "sched/check/intercept.h"

struct piece {
    struct span span;
    size_t offset;             /* of its copy among the picture's bytes; a multiple of 8 */
    struct plain_block *plain; /* NULL unless it is from the system's malloc */
};

struct picture {
    struct buffer pieces; /* the state is the first */
    struct buffer bytes;
    bool has_plain, is_sorted;
};

static inline size_t picture_count(const struct picture *picture)
{
    return picture->pieces.size / sizeof(struct piece);
}

static inline struct piece *picture_piece(const struct picture *picture, size_t index)
{
    return (struct piece *)picture->pieces.bytes + index;
}

static inline unsigned char *picture_bytes(const struct picture *picture, const struct piece *piece)
{
    return (unsigned char *)picture->bytes.bytes + piece->offset;
}

/* With `only_fresh` it leaves out the plain blocks that are older than the present dry runs. */
void picture_take(struct picture *picture, const struct pe *pe, struct lp *lp,
                  const struct plain_heap *plain, bool only_fresh);
void picture_destroy(struct picture *picture);
/* Gives the LP these bytes again, and frees the blocks that it has got from the kernel since. */
void picture_restore(struct picture *picture, struct pe *pe, struct lp *lp);

/* True only for equal pictures, but false also for equal ones with their pieces in other orders. */
bool picture_is_plainly_equal(const struct picture *a, const struct picture *b);
/* Puts the blocks in the order of their addresses, as the next three also do. */
void picture_sort(struct picture *picture);
/* The piece that holds the address or ends at it, or NULL. */
struct piece *picture_find(struct picture *picture, uintptr_t address);
/* The piece with the same place and size, or NULL. */
struct piece *picture_twin(struct picture *picture, const struct piece *piece);
/* For each piece, whether pointers lead to it from the state. The caller frees the array. */
bool *picture_trace(struct picture *picture);

/* What a picture of the LP would cost, in bytes, and a hash of what it would hold. */
size_t picture_cost(const struct pe *pe, const struct lp *lp, const struct plain_heap *plain);
uint64_t picture_hash(const struct pe *pe, struct lp *lp, const struct plain_heap *plain);
uint64_t span_hash(struct span span);
