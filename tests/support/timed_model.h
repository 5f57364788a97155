/* timed_model.h: a PHOLD whose handlers take a known time on the simulated clock. */
#pragma once

#include "support/sim_run.h"
#include "support/simulated_net.h"

/* Call simulated_keep_time first. Undoing an event takes half of --ticks. */
extern const ebb_model timed_model;
