#include "kernel/safe_bound.h"

#include "kernel/commit.h"

#include <math.h>

static void set_bound(struct pe *pe, double time)
{
    const double gvt = pe->gvt.key.time;
    assert(time <= gvt + pe->lookahead || time <= pe->safe_before || !pe->uncommitted);
    assert(time <= gvt + pe->group_lookahead || pe->mapping.placement.at_work == 1);
    pe->safe_before = time;
}

void safe_bound_follow_gvt(struct pe *pe, double in_flight)
{
    set_bound(pe, MIN(earliest_arrival(pe->gvt.key.time, pe->lookahead), in_flight));
}

void safe_bound_use_group_lookahead(struct pe *pe, double in_flight)
{
    const double safe = MIN(earliest_arrival(pe->gvt.key.time, pe->group_lookahead), in_flight);
    if (pe->uncommitted) {
        const struct key end = key_at_start_of(MIN(safe, pe->horizon));
        const struct event *next = pe_next_event(pe);
        fossil_collect(pe, next && next->key.time < end.time ? &next->key : &end);
    }
    if (!pe->uncommitted)
        set_bound(pe, safe);
}

void safe_bound_lift(struct pe *pe)
{
    set_bound(pe, INFINITY);
}

void safe_bound_limit(struct pe *pe, double above_gvt)
{
    set_bound(pe, MIN(pe->safe_before, earliest_arrival(pe->gvt.key.time, above_gvt)));
}
