/* arenas.h: the pages from which a pool cuts its blocks. Each byte of an arena is in a block, in a
 * hole (free and resident) or untouched (free and not resident). No page is unmapped before the
 * end, so a stale pointer into an arena can always be read. A zeroed struct is ready for use. */
#pragma once

#include "base/pool.h"

struct extent {
    char *start;
    size_t size;
};

struct arenas {
    struct arena *all; /* in the order of their addresses */
    size_t count;
    size_t resident; /* the bytes that are not untouched */
    /* By the largest class that would fit, with one list more for those that any block fits. */
    struct hole *holes[POOL_CLASSES + 1];
    struct hole *untouched;
};

/* Room for one block or more, up to `most` bytes, from one of the smallest holes that have it.
 * The size is 0 if none has. */
struct extent arenas_take_hole(struct arenas *arenas, size_t block_size, size_t most);
/* Starts on a cache line. */
struct extent arenas_take_untouched(struct arenas *arenas, size_t size);
/* Empties a pool's lists of free blocks, and joins all free neighbours into holes. */
void arenas_merge(struct arenas *arenas, struct pool_block *lists[POOL_CLASSES]);
/* Gives the pages of the large holes back to the system. */
void arenas_release(struct arenas *arenas);
void arenas_destroy(struct arenas *arenas);
