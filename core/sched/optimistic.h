/* optimistic.h: the loop of a Time Warp PE, for the schedulers that look like one to other ranks.
 */
#pragma once

#include "run/run.h"

/* Runs events between two polls. Returns ACTIVITY_EVENTS if more could run, and otherwise what the
 * PE must wait as. */
typedef enum activity batch_fn(struct run *run);

/* One event after another, in order. */
batch_fn time_warp_batch;

void run_time_warp(struct run *run, batch_fn *run_batch);
