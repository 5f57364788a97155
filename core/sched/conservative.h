/* conservative.h: the loop of the schedulers that run only what is certain. */
#pragma once

#include "run/run.h"

/* `run_events` runs up to `count` certain events, and returns how many it did not get to.
 * On one rank `unbounded` may be set, and then every event is certain. */
void run_windows(struct run *run, bool unbounded,
                 size_t (*run_events)(struct pe *pe, size_t count));

/* The next event, if it may run now. */
ALWAYS_INLINE struct event *next_certain_event(struct pe *pe)
{
    struct event *event = pe_next_event(pe);
    return event && pe_is_within_horizon(pe, event) && pe_is_certain_of(pe, event) ? event : NULL;
}
