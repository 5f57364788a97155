/* alloc.h: the blocks that an LP gets from ebb_alloc. Undoing an event undoes both calls, so a
 * block that is freed stays as it is until that commits. */
#pragma once

#include "services/lp_extra.h"

struct block {
    struct block *previous, *next;
    struct lp_extra *owner; /* NULL once it is freed */
    size_t size;
    _Alignas(16) unsigned char bytes[];
};

/* Frees a list of blocks that are linked by `next`. */
void blocks_release(struct pe *pe, struct block **list);
/* Fails an LP that owns a block which its type cannot pack. */
void alloc_require_packable(struct pe *pe);
/* The saved states must be gone, and the tables not sharded. */
void alloc_destroy(struct pe *pe);
