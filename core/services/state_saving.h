/* state_saving.h: undo by copying, for LP types with no reverse handler.
 *
 * A small state is copied before every event. Copying a large one that often would cost more than
 * the events do, so it gets a snapshot every few events, and the LP keeps the events since as
 * replay entries. A rollback restores the snapshot and coasts forward: it runs those events again,
 * with their sends and other effects left out.
 *
 * Invariant: an LP's oldest entry holds a snapshot, and no later one that is committed does. */
#pragma once

#include "kernel/handler.h"

/* Before the forward handler of a type that saves state. */
void state_saving_before_event(ebb_lp *lp, const ebb_lp_type *type);
/* Runs the commit handler of such a type. What that changes is changed in the snapshots too, or a
 * rollback would take it back. */
void state_saving_run_commit(ebb_lp *lp, void *state, void *message);
/* After a rollback: brings the LPs that it left between two snapshots up to date. */
void state_saving_coast_forward(struct pe *pe);
/* Drops all replay entries, which a change in a pause would make false. The history must be empty.
 */
void state_saving_forget(struct pe *pe);

/* A call whose answer the handler can see remembers it, and recalls it when the LP coasts. */
void replay_log_put(ebb_lp *lp, void *result);
void *replay_log_get(ebb_lp *lp);
