/* statistics.h: the closing lines of a ROSS run, in the form that scripts read. */
#pragma once

#include "sim/sim.h"

/* All ranks call this together, and rank 0 gets the text. */
void statistics_write(const ebb_sim *sim, struct buffer *out);
