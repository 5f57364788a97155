/* gid_map.h: between ROSS's gids, which may be any numbers, and the kernel's ids. An LP's id is
 * the place of its gid among all gids, so the two are equal where the gids run on from 0. */
#pragma once

#include "base/compiler.h"

#include <ebb.h>
#include <ross.h>

#define NO_ID UINT64_MAX

struct address {
    tw_lpid gid;
    uint64_t rank;
};

struct gid_map {
    enum { LAID_IN_BLOCKS, LAID_IN_TURN, LAID_ANYHOW } layout;
    ebb_id *starts;            /* of each rank's block, and last the count of all LPs */
    struct address *addresses; /* by id; only LAID_ANYHOW needs a table of all LPs */
};

extern struct gid_map gid_map;

/* All ranks call this together. */
void gid_map_build_together(void);
void gid_map_destroy(void);

ebb_id gid_map_search(tw_lpid gid, tw_peid rank);
/* Has the form of a partition. */
int gid_map_rank_of(ebb_id id, int ranks, const void *shared);

/* NO_ID if that rank, which exists, has no such LP. */
ALWAYS_INLINE ebb_id gid_map_id(tw_lpid gid, tw_peid rank)
{
    if (likely(gid_map.layout == LAID_IN_BLOCKS))
        return gid >= gid_map.starts[rank] && gid < gid_map.starts[rank + 1] ? gid : NO_ID;
    return gid_map_search(gid, rank);
}

static inline tw_lpid gid_map_gid(ebb_id id)
{
    return gid_map.addresses ? gid_map.addresses[id].gid : id;
}
