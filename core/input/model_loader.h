/* model_loader.h: finds the model that a name stands for: a built-in one, or a plug-in. */
#pragma once

#include "sim/sim.h"

/* Ends with NULL. */
extern const ebb_model *const BUILT_IN_MODELS[];

bool model_is_path(const char *name);
/* Makes it the simulation's model, or refuses. */
void model_load(ebb_sim *sim, const char *name);
void model_unload(void *plug_in);
