/* EBB_SAVE: old bytes, kept with the event's record and put back if it is undone. */
#include "kernel/pe.h"

struct saved_bytes {
    struct effect effect;
    void *place;
    size_t size;
    unsigned char bytes[];
};

static void forget_bytes(struct pe *pe, const struct record *record, struct effect *effect)
{
    (void)record;
    pool_free(&pe->pool, effect, sizeof(struct saved_bytes) + ((struct saved_bytes *)effect)->size);
}

static void restore_bytes(struct pe *pe, const struct record *record, struct effect *effect)
{
    const struct saved_bytes *saved = (struct saved_bytes *)effect;
    message_copy(saved->place, saved->bytes, saved->size);
    forget_bytes(pe, record, effect);
}

static const struct effect_kind SAVED_BYTES = {.undo = restore_bytes, .commit = forget_bytes};

static void save_bytes(ebb_lp *lp, void *place, size_t size)
{
    if (!size)
        return;
    struct saved_bytes *saved =
        record_add_effect(lp->record, &lp->pe->pool, &SAVED_BYTES, sizeof *saved + size);
    saved->place = place;
    saved->size = size;
    message_copy(saved->bytes, place, size);
}

void ebb_save(ebb_lp *lp, void *bytes, size_t size)
{
    if (lp->handler == HANDLER_REVERSE)
        handler_forbid_call(lp, "EBB_SAVE");
    else if (lp->record)
        save_bytes(lp, bytes, size);
}
