/* driver.h: a simulation from its first event to its results, with the pauses on the way in which
 * it is checkpointed, balanced, looked at or rewound. All ranks call these together. */
#pragma once

#include "sim/sim.h"

extern const ebb_option DRIVER_OPTIONS[];

/* After sim_set_up: reads the checkpoint to resume, and readies the one to write. */
void driver_prepare(ebb_sim *sim);
/* Runs on until all events before `time` have committed, or until the run ends. */
void driver_run_until_together(ebb_sim *sim, double time);
/* Runs on to the end, and then the finish handlers and the model's report. */
void driver_finish(ebb_sim *sim);
/* Returns the number of the new mark, or -1. */
int driver_mark_together(ebb_sim *sim);
void driver_rewind_together(ebb_sim *sim, int mark);
void driver_destroy(ebb_sim *sim);
