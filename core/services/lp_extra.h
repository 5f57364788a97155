/* lp_extra.h: what only some LPs have: a heap, and saved states. It is kept beside
 * the LPs, in a table, so that the others pay nothing. */
#pragma once

#include "services/heap.h"
#include "services/services.h"

static inline struct shard *shard_of(const struct pe *pe, const struct lp *lp)
{
    struct services *services = pe->services;
    return unlikely(services->kp_shards) ? &services->kp_shards[lp->kp] : &services->shard;
}

struct lp_extra {
    struct lp *lp;
    struct heap heap;

    /* See state_saving.h. */
    struct replay_entry *newest_entry;
    uint64_t epoch;           /* in which the entries were made */
    bool holds_freed;         /* blocks, for the sake of a snapshot */
    bool commits_are_unsaved; /* a commit handler has run that the snapshots know nothing of */
    bool needs_coast, listed;
    struct lp_extra *next_to_coast;
    size_t results_replayed;
};

static inline struct lp_extra *lp_extra_find(const struct pe *pe, const struct lp *lp)
{
    return map_get(&shard_of(pe, lp)->lp_extras, lp->id);
}

/* Makes it if the LP has none yet. */
struct lp_extra *lp_extra_of(struct pe *pe, struct lp *lp);

/* Frees it, with the heap. Its replay entries must be gone. */
void lp_extra_free(struct pe *pe, struct lp_extra *extra);

/* Each does nothing if the tables are that way already. */
void lp_extra_shard(struct pe *pe);
void lp_extra_unshard(struct pe *pe);
