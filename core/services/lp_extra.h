/* lp_extra.h: what only some LPs have: blocks from ebb_alloc, and saved states. It is kept beside
 * the LPs, in a table, so that the others pay nothing. */
#pragma once

#include "services/services.h"

static inline struct shard *shard_of(const struct pe *pe, const struct lp *lp)
{
    struct services *services = pe->services;
    return unlikely(services->kp_shards) ? &services->kp_shards[lp->kp] : &services->shard;
}

struct lp_extra {
    struct lp *lp;
    struct block *blocks;
    size_t block_count;

    /* See state_saving.h. */
    struct replay_entry *newest_entry;
    struct block *freed; /* committed as freed, but still part of a snapshot */
    bool needs_coast, listed;
    struct lp_extra *next_to_coast;
    struct replay_entry *replaying;
    size_t results_replayed;
};

static inline struct lp_extra *lp_extra_find(const struct pe *pe, const struct lp *lp)
{
    return map_get(&shard_of(pe, lp)->lp_extras, lp->id);
}

/* Makes it if the LP has none yet. */
struct lp_extra *lp_extra_of(struct pe *pe, struct lp *lp);

/* Each does nothing if the tables are that way already. */
void lp_extra_shard(struct pe *pe);
void lp_extra_unshard(struct pe *pe);
