/* alloc.h: what only some LPs have: blocks from ebb_alloc, and saved states. They are kept
 * beside the LPs, in a table, so that the others pay nothing. */
#pragma once

#include "kernel/pe.h"

struct block {
    struct block *previous, *next;
    struct lp_extra *owner; /* NULL once it is freed */
    size_t size;
    _Alignas(16) unsigned char bytes[];
};

struct lp_extra {
    struct lp *lp;
    struct block *blocks;
    size_t block_count;

    /* See saving.h. */
    struct replay_entry *newest_entry;
    struct block *freed; /* committed as freed, but still part of a snapshot */
    bool needs_coast, listed;
    struct lp_extra *next_to_coast;
    struct replay_entry *replaying;
    size_t results_replayed;
};

static inline struct lp_extra *lp_extra_find(const struct pe *pe, const struct lp *lp)
{
    return map_get(&shard_of(pe, lp)->lp_extra, lp->id);
}

/* Makes them if the LP has none yet. */
struct lp_extra *lp_extra_of(struct pe *pe, struct lp *lp);
/* Frees a list of blocks that are linked by `next`. */
void blocks_release(struct pe *pe, struct block **list);
/* Fails an LP that owns a block which its type cannot pack. */
void alloc_require_packable(struct pe *pe);
/* The saved states must be gone, and the tables united. */
void alloc_destroy(struct pe *pe);

/* A snapshot is a copy of an LP's state and blocks: each a `struct region`, and then its bytes. */
struct region {
    unsigned char *place;
    size_t size;
};

size_t snapshot_size(const struct pe *pe, const struct lp *lp);
void snapshot_take(const struct pe *pe, struct lp *lp, void *snapshot);
void snapshot_restore(const void *snapshot, size_t size);

static inline const struct region *region_after(const struct region *region)
{
    return (const struct region *)((const char *)(region + 1) + round_up(region->size, 8));
}
