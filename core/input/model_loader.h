/* model_loader.h: finds the model that a name stands for: a built-in one, or a plug-in. */
#pragma once

#include "sim/sim.h"

/* Ends with NULL. */
const ebb_model *const *built_in_models(void);

bool model_is_path(const char *name);
/* Makes it the simulation's model, or refuses. Returns the plug-in, if it has opened one. */
void *model_load(ebb_sim *sim, const char *name);
void model_unload(void *plug_in);
