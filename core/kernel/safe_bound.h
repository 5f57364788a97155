/* safe_bound.h: the one owner of `safe_before`. An event is safe if nothing can ever undo it, and
 * then runs with no record.
 * Invariant: no event before the bound can still arrive or be cancelled. So the bound lies within a
 * lookahead of GVT, and passes no event in flight. Where it lies further on, the PE has no history,
 * which could hold the cause of a pending event. */
#pragma once

#include "kernel/pe.h"

#include <float.h>

/* The earliest time that keeps a lookahead. It lies a few units in the last place short of the sum,
 * so that a clock of k / 10 keeps one of 0.1. It never falls as `now` rises. */
static inline double earliest_arrival(double now, double lookahead)
{
    return MAX(now, (now + lookahead) * (1 - 4 * DBL_EPSILON));
}

/* After a GVT round: one lookahead above GVT. `in_flight` is the time of the earliest event that
 * may not have arrived. */
void safe_bound_follow_gvt(struct pe *pe, double in_flight);
/* Then, where ranks lie a group lookahead apart: commits what has run in order within that, and if
 * that is all of the history, raises the bound to there. */
void safe_bound_use_group_lookahead(struct pe *pe, double in_flight);
/* For a PE that has no history, and that no other sends to: all is safe until the next round. */
void safe_bound_lift(struct pe *pe);
/* Lowers the bound to at most that far above GVT, which is always sound. */
void safe_bound_limit(struct pe *pe, double above_gvt);
