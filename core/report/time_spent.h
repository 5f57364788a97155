/* time_spent.h: where the time went, in seconds. */
#pragma once

#include "kernel/pe.h"

/* The stopwatch's activities, with the time in handlers divided in two. */
struct time_spent {
    double committed_work, wasted_work;
    double other[ACTIVITIES]; /* 0 for ACTIVITY_EVENTS */
};

/* As the JSON report and the timeline call them. */
extern const char *const ACTIVITY_NAMES[ACTIVITIES];

/* Of a finished run that took `seconds` on this rank. */
double seconds_a_tick(const struct pe *pe, double seconds);
struct time_spent time_spent_by(const struct pe *pe, double seconds);
void time_spent_add(struct time_spent *total, const struct time_spent *part);
double time_spent_in_all(const struct time_spent *spent);
