/* statistics.h: the model's measurements as CSV. Only rank 0's text is of use. */
#pragma once

#include "sim/sim.h"

/* For --series. Returns false, with nothing written, if there would be too many rows. */
bool series_as_csv(const ebb_sim *sim, struct buffer *out);
/* For --per-lp. */
void per_lp_as_csv_together(const ebb_sim *sim, struct buffer *out);
