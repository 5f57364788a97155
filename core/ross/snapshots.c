/* ROSS's delta state saving, as a plain copy that stays with the event's record. */
#include "ross/shim.h"

struct snapshot {
    struct effect effect;
    size_t size;
    unsigned char bytes[];
};

static void forget(struct pe *pe, const struct record *record, struct effect *effect)
{
    (void)record;
    pool_free(&pe->pool, effect, sizeof(struct snapshot) + ((struct snapshot *)effect)->size);
}

static const struct effect_kind SNAPSHOT = {.undo = forget, .commit = forget};

void tw_snapshot(tw_lp *lp, size_t size)
{
    if (!shim_record() || !size)
        return;
    struct snapshot *snapshot =
        record_add_effect(shim_record(), &shim.pe->pool, &SNAPSHOT, sizeof *snapshot + size);
    snapshot->size = size;
    memcpy(snapshot->bytes, lp->cur_state, size);
}

long tw_snapshot_delta(tw_lp *lp, size_t size)
{
    (void)lp;
    return (long)size;
}

void tw_snapshot_restore(tw_lp *lp, size_t size)
{
    const struct record *record = shim.running ? shim.pe->running.record : NULL;
    const struct effect *effect = record ? record->effects : NULL;
    while (effect && effect->kind != &SNAPSHOT)
        effect = effect->earlier;
    const struct snapshot *snapshot = (const struct snapshot *)effect;
    if (snapshot)
        memcpy(lp->cur_state, snapshot->bytes, MIN(size, snapshot->size));
    else if (size)
        shim_fail_lp(lp, "calls tw_snapshot_restore for an event that took no tw_snapshot");
}
