/* alloc.h: what only some LPs have: blocks from ebb_alloc, and saved states. They are kept
 * beside the LPs, in a table, so that the others pay nothing. */
#pragma once

#include "kernel/pe.h"

struct block {
    struct block *previous, *next;
    struct belongings *owner; /* NULL once it is freed */
    size_t size;
    _Alignas(16) unsigned char bytes[];
};

struct belongings {
    struct lp_data *lp;
    struct block *blocks;
    size_t block_count;

    /* See saving.h. */
    struct step *newest_step;
    struct block *freed; /* committed as freed, but still part of a snapshot */
    bool stale, listed;
    struct belongings *next_stale;
    struct step *replaying;
    size_t answers_given;
};

static inline struct belongings *belongings_find(const struct pe *pe, const struct lp_data *lp)
{
    return map_get(&pe_tables(pe, lp)->belongings, lp->id);
}

/* Makes them if the LP has none yet. */
struct belongings *belongings_of(struct pe *pe, struct lp_data *lp);
/* Frees a list of blocks that are linked by `next`. */
void blocks_release(struct pe *pe, struct block **list);
/* Fails an LP that owns a block which its type cannot pack. */
void belongings_require_packable(struct pe *pe);
/* The saved states must be gone, and the tables united. */
void belongings_destroy(struct pe *pe);

/* An image is a copy of an LP's state and blocks: each a `struct part`, and then its bytes. */
struct part {
    unsigned char *place;
    size_t size;
};

size_t image_size(const struct pe *pe, const struct lp_data *lp);
void image_take(const struct pe *pe, struct lp_data *lp, void *image);
void image_restore(const void *image, size_t size);

static inline const struct part *part_after(const struct part *part)
{
    return (const struct part *)((const char *)(part + 1) + round_up(part->size, 8));
}
