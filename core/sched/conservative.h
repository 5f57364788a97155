/* conservative.h: the loop of the schedulers that run only what is safe. */
#pragma once

#include "run/run.h"

/* `run_events` runs up to `count` safe events, and returns how many it did not get to.
 * On one rank `unbounded` may be set, and then every event is safe. */
void run_windows(struct run *run, bool unbounded,
                 size_t (*run_events)(struct pe *pe, size_t count));

/* The next event, if it may run now. */
ALWAYS_INLINE struct event *next_safe_event(struct pe *pe)
{
    struct event *event = pe_next_event(pe);
    return event && pe_is_within_horizon(pe, event) && pe_is_safe(pe, event) ? event : NULL;
}
