/* mapping.h: which rank holds an LP. Every rank can work that out, with no table of all LPs. */
#pragma once

#include "base/buffer.h"
#include "placement/lp_table.h"
#include "placement/migration_map.h"

struct mapping {
    int ranks;
    ebb_id groups; /* each LP is one, unless there is a `group_of` */
    ebb_id (*group_of)(ebb_id lp, const void *shared);
    int (*rank_of)(ebb_id group, int ranks, const void *shared); /* NULL for blocks */
    const void *shared;
    struct migration_map moved;
};

/* A `rank_of`. */
int mapping_round_robin(ebb_id group, int ranks, const void *shared);

/* Claims the LPs of `rank`. Returns false, with the reason in `error`, if the model's functions
 * give a group or a rank that does not exist. `fingerprint` must come out the same on all ranks. */
bool mapping_claim(const struct mapping *mapping, int rank, struct lp_table *lp_table,
                   uint64_t *fingerprint, struct buffer *error);

static inline ebb_id mapping_group(const struct mapping *mapping, ebb_id lp)
{
    return mapping->group_of ? mapping->group_of(lp, mapping->shared) : lp;
}

static inline int mapping_rank_of_group(const struct mapping *mapping, ebb_id group)
{
    if (mapping->rank_of)
        return mapping->rank_of(group, mapping->ranks, mapping->shared);
    return (int)(group * (ebb_id)mapping->ranks / mapping->groups);
}

/* See migration_map.h. */
static inline uint64_t mapping_group_key(const struct mapping *mapping, ebb_id lp)
{
    const ebb_id group = mapping_group(mapping, lp);
    return (uint64_t)mapping_rank_of_group(mapping, group) << ID_BITS | group;
}

static inline int mapping_owner(const struct mapping *mapping, ebb_id lp)
{
    const uint64_t group_key = mapping_group_key(mapping, lp);
    return unlikely(mapping->moved.count) ? migration_map_rank_at(&mapping->moved, group_key)
                                          : (int)(group_key >> ID_BITS);
}
