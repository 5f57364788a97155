/* conservative.h: the loop of the schedulers that run only what is safe. */
#pragma once

#include "run/run.h"

/* `run_events` runs up to `count` safe events, and returns how many it did not get to.
 * On one rank `unbounded` may be set, and then every event is safe. */
void run_windows(struct run *run, bool unbounded,
                 size_t (*run_events)(struct pe *pe, size_t count));

_Static_assert(offsetof(struct run, pe) == 0, "next_safe_event finds the run from its PE");

/* One call of it, for as many events as take a short time. */
size_t run_slice(struct run *run, size_t (*run_events)(struct pe *pe, size_t count));
size_t run_safe_events(struct pe *pe, size_t count);

/* The next event, if it may run now. */
ALWAYS_INLINE struct event *next_safe_event(struct pe *pe)
{
    if (run_has_ticked((const struct run *)pe))
        return NULL;
    struct event *event = pe_next_event(pe);
    return event && pe_is_within_horizon(pe, event) && pe_is_safe(pe, event) ? event : NULL;
}
