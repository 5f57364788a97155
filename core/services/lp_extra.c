#include "services/lp_extra.h"

#include "base/memory.h"
#include "services/alloc.h"
#include "services/timers.h"

#include <stdlib.h>

/* Moves each entry to where shard_of now looks for it. */
static void deal_out(struct pe *pe, struct shard *from)
{
    size_t cursor = 0;
    for (struct lp_extra *extra; (extra = map_next(&from->lp_extra, &cursor));)
        map_put(&shard_of(pe, extra->lp)->lp_extra, extra->lp->id, extra);
    cursor = 0;
    for (struct event *event; (event = map_next(&from->timers, &cursor));)
        timer_register(pe, event);
    map_destroy(&from->lp_extra);
    map_destroy(&from->timers);
}

void lp_extra_shard(struct pe *pe)
{
    if (pe->kp_shards)
        return;
    pe->kp_shards = must_allocate_zeroed(pe->kp_count, sizeof *pe->kp_shards);
    deal_out(pe, &pe->shard);
}

void lp_extra_unshard(struct pe *pe)
{
    struct shard *divided = pe->kp_shards;
    pe->kp_shards = NULL;
    for (size_t i = 0; divided && i < pe->kp_count; i++)
        deal_out(pe, &divided[i]);
    free(divided);
}
