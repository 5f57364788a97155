/* timeline.h: samples of each rank's state after GVT rounds. When they fill their room, every
 * other one goes and the stride doubles, so the rounds of any run are covered evenly.
 * Invariant: all ranks count the same rounds, asleep or not, so they sample the same ones without a
 * word. */
#pragma once

#include "run/run.h"

struct timeline {
    struct run *run;
    struct timeline_sample *samples;
    size_t count, capacity;
    uint64_t stride;             /* in rounds */
    struct stopwatch last_watch; /* after the last round that this rank saw */
};

void timeline_init(struct timeline *timeline, struct run *run);
void timeline_destroy(struct timeline *timeline);
/* For an observer whose context is the timeline. */
void timeline_on_round(struct run *run, void *context);
/* All ranks call this together, after a run that took them `seconds`. Rank 0 gets the text. */
void timeline_as_csv_together(struct timeline *timeline, double seconds, struct buffer *out);
