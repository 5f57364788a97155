/* medley.h: what a program that drives the medley model may call. */
#pragma once

#include <ebb.h>

/* Visits every LP, which may send, set timers and allocate, and then makes each joint call. */
void medley_meddle(ebb_sim *sim, uint64_t salt);
