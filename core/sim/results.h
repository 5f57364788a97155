/* results.h: the model's results: its tallies and levels, from all ranks, and its figures. */
#pragma once

#include "sim/sim.h"

/* On all ranks together: brings `sim->tallies` up to date, in the order of their names. */
void results_merge_tallies_together(ebb_sim *sim);
/* The same, and `sim->levels` too. They have their series only once the run is over. */
void results_merge_together(ebb_sim *sim);
/* As levels_list, but without those whose place in the results a figure of their name takes. */
struct level **results_list_levels(const ebb_sim *sim);
/* "mean" or "final", of one of those; NaN for anything else. */
double level_statistic(const ebb_sim *sim, const struct level *level, const char *statistic);
/* After the finish handlers, on all ranks together. Runs the model's `report`. */
void results_collect_together(ebb_sim *sim);
void results_destroy(ebb_sim *sim);
