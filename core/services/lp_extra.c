#include "services/lp_extra.h"

#include "base/memory.h"

#include <stdlib.h>

struct lp_extra *lp_extra_of(struct pe *pe, struct lp *lp)
{
    struct lp_extra *extra = lp_extra_find(pe, lp);
    if (!extra) {
        extra = pool_allocate(&pe->pool, sizeof *extra);
        *extra = (struct lp_extra){.lp = lp};
        map_put(&shard_of(pe, lp)->lp_extras, lp->id, extra);
    }
    return extra;
}

void lp_extra_free(struct pe *pe, struct lp_extra *extra)
{
    assert(!extra->newest_entry);
    heap_destroy(&extra->heap, &pe->pool);
    pool_free(&pe->pool, extra, sizeof *extra);
}

/* Moves each entry to where shard_of now looks for it. */
static void redistribute(struct pe *pe, struct shard *from)
{
    size_t cursor = 0;
    for (struct lp_extra *extra; (extra = map_next(&from->lp_extras, &cursor));)
        map_put(&shard_of(pe, extra->lp)->lp_extras, extra->lp->id, extra);
    cursor = 0;
    for (struct event *event; (event = map_next(&from->timers, &cursor));)
        map_put(&shard_of(pe, event->receiver)->timers, from->timers.slots[cursor - 1].key, event);
    cursor = 0;
    for (struct ledger *ledger; (ledger = map_next(&from->ledgers, &cursor));)
        map_put(&shard_of(pe, ledger->lp)->ledgers, ledger->lp->id, ledger);
    map_destroy(&from->ledgers);
    map_destroy(&from->lp_extras);
    map_destroy(&from->timers);
}

void lp_extra_shard(struct pe *pe)
{
    if (pe->services->kp_shards)
        return;
    pe->services->kp_shards = must_allocate_zeroed(pe->kp_count, sizeof *pe->services->kp_shards);
    redistribute(pe, &pe->services->shard);
}

void lp_extra_unshard(struct pe *pe)
{
    struct shard *divided = pe->services->kp_shards;
    pe->services->kp_shards = NULL;
    for (size_t i = 0; divided && i < pe->kp_count; i++)
        redistribute(pe, &divided[i]);
    free(divided);
}
