/* racer.h: Window Racer (Piccione et al., 2023), for LPs that are coupled too tightly for ranks.
 *
 * A rank's threads share one queue and take its events in order, each holding the KP of the event
 * that it runs. What an event sends can run in the same window, on any LP, with no message between
 * threads. The window closes when the next event is a straggler, or one that Time Warp would hold
 * back. Its records are the PE's ordinary history, so between windows the rank is a Time Warp PE.
 */
#pragma once

#include "sched/optimistic.h"

/* Ends the threads, which are the scheduler's state. */
void racing_destroy(void *state);

/* Time Warp's loop, for a `run_batch` that may call racer_batch. */
void run_with_threads(struct run *run, batch_fn *run_batch);

/* One window after another. */
batch_fn racer_batch;
