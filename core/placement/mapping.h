/* mapping.h: which rank holds an LP. Every rank can work that out, with no table of all LPs.
 *
 * The model, or --mapping, gives each group a home. A placement then says where groups are now. It
 * speaks of bins, of which there are at most BIN_LIMIT: in a larger model each is a run of groups.
 */
#pragma once

#include "base/buffer.h"
#include "placement/lp_table.h"

enum { BIN_LIMIT = 1 << 18 };

struct bin_run {
    uint32_t first, end;
    int rank;
};

struct placement {
    int at_work;        /* the ranks from 0 that may hold LPs; neighbouring homes share them */
    struct buffer runs; /* of bins that are placed regardless of their homes */
};

struct mapping {
    int ranks;
    ebb_id groups; /* each LP is one, unless there is a `group_of` */
    ebb_id (*group_of)(ebb_id lp, const void *shared);
    int (*rank_of)(ebb_id group, int ranks, const void *shared); /* NULL for blocks */
    const void *shared;

    struct placement placement;
    unsigned bin_shift;
    int *moved; /* by bin: the rank of its run, plus 1; NULL if there are no runs */
};

/* Runs are added in order. */
void placement_add(struct placement *placement, uint32_t first, uint32_t end, int rank);
void placement_copy(struct placement *to, const struct placement *from);
void placement_destroy(struct placement *placement);

/* A `rank_of`. */
int mapping_round_robin(ebb_id group, int ranks, const void *shared);

/* Once the groups are known. Every LP is then at home. */
void mapping_start(struct mapping *mapping, int ranks);
/* Takes a copy of the placement. */
void mapping_place(struct mapping *mapping, const struct placement *placement);
/* A mapping like `mapping`, with that placement. */
struct mapping mapping_with(const struct mapping *mapping, const struct placement *placement);
void mapping_destroy(struct mapping *mapping);

/* Claims the LPs of `rank`. Returns false, with the reason in `error`, if the model's functions
 * give a group or a rank that does not exist. `fingerprint` must come out the same on all ranks. */
bool mapping_claim(const struct mapping *mapping, int rank, struct lp_table *lp_table,
                   uint64_t *fingerprint, struct buffer *error);

static inline ebb_id mapping_group(const struct mapping *mapping, ebb_id lp)
{
    return mapping->group_of ? mapping->group_of(lp, mapping->shared) : lp;
}

static inline int mapping_home(const struct mapping *mapping, ebb_id group)
{
    if (mapping->rank_of)
        return mapping->rank_of(group, mapping->ranks, mapping->shared);
    return (int)(group * (ebb_id)mapping->ranks / mapping->groups);
}

static inline uint32_t mapping_bin(const struct mapping *mapping, ebb_id group)
{
    return (uint32_t)(group >> mapping->bin_shift);
}

static inline uint32_t mapping_bins(const struct mapping *mapping)
{
    return mapping_bin(mapping, mapping->groups - 1) + 1;
}

static inline bool mapping_is_at_home(const struct mapping *mapping)
{
    return !mapping->moved && mapping->placement.at_work == mapping->ranks;
}

static inline int mapping_owner_of_bin(const struct mapping *mapping, uint32_t bin, int home)
{
    if (mapping->moved && mapping->moved[bin])
        return mapping->moved[bin] - 1;
    const int at_work = mapping->placement.at_work;
    return at_work == mapping->ranks ? home : (int)((int64_t)home * at_work / mapping->ranks);
}

static inline int mapping_owner(const struct mapping *mapping, ebb_id lp)
{
    const ebb_id group = mapping_group(mapping, lp);
    const uint32_t bin = mapping_bin(mapping, group);
    const bool needs_home = !mapping->moved || !mapping->moved[bin];
    return mapping_owner_of_bin(mapping, bin, needs_home ? mapping_home(mapping, group) : 0);
}
