/* compatibility.h: what a checkpoint must share with the run that resumes it: the model, its options,
 * its input files and its LPs. What differs refuses the simulation, by name. */
#pragma once

#include "sim/sim.h"
#include "base/codec.h"

/* These two read the input files, so only rank 0 calls them, and only once a run. */
void identity_pack_inputs(ebb_sim *sim, struct buffer *out);
void identity_check_inputs(ebb_sim *sim, struct fields in);

void identity_pack_options(const ebb_sim *sim, struct buffer *out);
/* The name or path by which the model was loaded; NULL if a program gave it. */
const char *identity_model_source(struct fields options);
/* Before setup: gives the simulation the checkpoint's options. */
void identity_adopt_options(ebb_sim *sim, struct fields in);

/* After setup: the LP types, their ids and the lookahead. */
void identity_pack_layout(const ebb_sim *sim, struct buffer *out);
