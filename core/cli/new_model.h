/* new_model.h: `ebb new NAME`, which writes a small working model and its Makefile. */
#pragma once

#include "sim/sim.h"

extern const char NEW_MODEL_HELP[];

/* `sim` only takes the error. `words` follow "new". */
void new_model(ebb_sim *sim, int count, const char *const *words, struct buffer *out);
