/* api.h: from a command line to a finished run. The ebb program and ebb_create share it. */
#pragma once

#include "report/write.h"

/* Makes a simulation with its model and options. If nothing names a model, it has none. */
ebb_sim *driver_open_together(const ebb_model *model, int count, const char *const *words,
                              struct transport *transport);
/* The steps up to the first event, for a caller who wants to come between them and the run. */
void driver_set_up_together(ebb_sim *sim);
