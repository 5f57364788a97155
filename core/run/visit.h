/* visit.h: calls that reach every LP, in a pause: init, finish, and the model's own visits. */
#pragma once

#include "run/run.h"

/* Calls `visit` for each of this rank's LPs. Errors come in the order of their ids. */
void visit_lps_together(struct run *run, enum handler handler, double now,
                        void (*visit)(ebb_lp *lp, void *state, void *context), void *context);
void visit_init_together(struct run *run);
void visit_finish_together(struct run *run);
