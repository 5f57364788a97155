/* alloc.h: an LP's blocks, from ebb_alloc or from malloc in a model from `ebb build`. Undoing an
 * event undoes both calls, so a freed block stays as it is until that commits.
 *
 * A slot's flag means one of two things. Where the LP saves its state: it was freed for good, but a
 * snapshot still holds it. Where a reverse handler does the undo: it may be garbage (see below). */
#pragma once

#include "services/lp_extra.h"

/* For malloc. A reverse handler may free what its event allocated, or leave that to the kernel, and
 * may take back a freed block or make a new one. So under one, an undone event leaves both kinds of
 * block allocated, and alloc_collect_garbage frees those that nothing points to. */
void *alloc_for_malloc(ebb_lp *lp, size_t size, size_t alignment);
void alloc_for_free(ebb_lp *lp, void *block);
/* True only of an address in a block that goes if the record is undone. It finds the latest one. */
bool alloc_is_new(const struct record *record, const void *place);
/* Before a safe handler stores outside its LP. If that turns out to store the address of one of the
 * LP's blocks, as a static container does, the blocks all become common when the handler ends: they
 * outlive the LP, any LP may free them, and nothing undoes them. */
void alloc_note_foreign_store(ebb_lp *lp, void *place, size_t size);
void alloc_look_at_foreign_stores(ebb_lp *lp);
/* Before memory is freed, since those stores may lie in it. */
static inline void alloc_settle_foreign_stores(ebb_lp *lp)
{
    if (unlikely(lp->call.foreign_stores))
        alloc_look_at_foreign_stores(lp);
}
/* After a handler that has called malloc: fails an LP that keeps a block which it cannot pack. */
void alloc_check_kept_blocks(ebb_lp *lp);

/* Once the LP's oldest snapshot has gone: frees the blocks that only that held on to. */
void alloc_release_held(struct pe *pe, struct lp_extra *extra);
/* Check mode's dry runs leave empty slabs in place, so that each gets the same addresses. */
void alloc_trim(struct pe *pe, const struct lp *lp);

/* For these the history must be empty. */
void alloc_collect_garbage(struct pe *pe);
/* Fails an LP that owns a block which its type cannot pack. */
void alloc_require_packable(struct pe *pe);
