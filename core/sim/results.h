/* results.h: the model's results: its tallies, from all ranks, and its figures. */
#pragma once

#include "sim/sim.h"

/* On all ranks together: brings `sim->tallies` up to date, in the order of their names. */
void results_merge_tallies_together(ebb_sim *sim);
/* After the finish handlers, on all ranks together. Runs the model's `report`. */
void results_collect_together(ebb_sim *sim);
void results_destroy(ebb_sim *sim);
