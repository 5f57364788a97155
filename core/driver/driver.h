/* driver.h: a simulation from its first event to its results, with the halts on the way in which
 * it is checkpointed, balanced, looked at or rewound. All ranks call these together. */
#pragma once

#include "sim/sim.h"

extern const ebb_option STATE_OPTIONS[];

/* After sim_set_up: reads the checkpoint to resume, and readies the one to write. */
void course_prepare(ebb_sim *sim);
/* Runs on until all events before `time` have committed, or until the run ends. */
void course_run_until(ebb_sim *sim, double time);
/* Runs on to the end, and then the finish handlers and the model's report. */
void course_finish(ebb_sim *sim);
/* Returns the number of the new mark, or -1. */
int course_mark(ebb_sim *sim);
void course_rewind(ebb_sim *sim, int mark);
void course_destroy(ebb_sim *sim);
