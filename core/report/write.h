/* write.h: runs a simulation with all that watches it, and makes its reports. */
#pragma once

#include "sim/sim.h"

extern const ebb_option REPORT_OPTIONS[];

/* Who is waiting. A program of the user's own gets progress only if it asks for it. */
enum audience { AUDIENCE_PROGRAM, AUDIENCE_LOG, AUDIENCE_TERMINAL };

/* After sim_set_up. Leaves the JSON in `sim` on all ranks, and the summary on rank 0. */
void driver_run_together(ebb_sim *sim, enum audience audience);
