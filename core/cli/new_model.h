/* new_model.h: `ebb new NAME`, which writes a small working model and its Makefile. */
#pragma once

#include "sim/sim.h"

/* `sim` only takes the error. `path` is NULL if the user did not give exactly one. */
void new_model(ebb_sim *sim, const char *path, struct buffer *out);
