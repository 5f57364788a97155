/* state_saving.h: the kernel's undo, for LP types with no reverse handler. There are three ways.
 *
 * A small state is copied before every event. Copying a large one that often would cost more than
 * the events do, so a model from `ebb build` logs its stores instead (save.h). Any other LP gets a
 * snapshot every few events, and keeps the events since as replay entries. A rollback restores the
 * snapshot and coasts forward: it runs those events again, with their sends and other effects left
 * out.
 *
 * Invariant: an LP's oldest entry holds a snapshot, and no later one that is committed does. */
#pragma once

#include "services/guard.h"

/* These stand in for the type's handlers. */
handler_fn state_saving_run_forward, state_saving_run_commit;
/* In place of a reverse handler. What commit handlers have changed must go into the snapshots
 * before one is restored, or the rollback would take that back too. */
handler_fn state_saving_keep_commits;

/* What a snapshot of a state takes, as a mean over all LPs of the model; 0 for one that needs none.
 */
double state_saving_snapshot_ticks(const struct pe *pe);

/* After a rollback: brings the LPs that it left between two snapshots up to date. */
void state_saving_coast_forward(struct pe *pe);
/* For an LP with no uncommitted event, and for all such LPs: frees the entries. */
void state_saving_drop(struct pe *pe, const struct lp *lp);
void state_saving_drop_all(struct pe *pe);

/* In a pause, which may change what the entries would do: each LP drops them when it next runs. */
static inline void state_saving_expire(struct pe *pe)
{
    pe->services->epoch++;
}

/* A call whose result the handler can see logs it, and gets it back when the LP coasts. */
void replay_log_put(ebb_lp *lp, void *result);
void *replay_log_get(ebb_lp *lp);
