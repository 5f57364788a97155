/* planner.h: finds a placement for sampled traffic, in which the busiest rank has least to do.
 *
 * It compares the model's own mapping with partitions of the traffic's graph: a coarse one, whose
 * vertices are long runs of groups, and a fine one if the same pairs talk again and again. A
 * partition always looks good on the events that it was made from, so each is judged on others,
 * held back. */
#pragma once

#include "control/traffic.h"

/* Returns false if `at_work` is as now, and nothing is clearly better than the present placement.
 */
bool planner_find(const struct mapping *mapping, const struct traffic_event *events, size_t count,
                  int at_work, struct placement *best);
