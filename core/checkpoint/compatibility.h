/* compatibility.h: what a checkpoint must share with the run that resumes it: the model, its
 * options, its input files and its LPs. What differs refuses the simulation, by name. */
#pragma once

#include "base/codec.h"
#include "sim/sim.h"

/* These two read the input files, so only rank 0 calls them, and only once a run. */
void compatibility_pack_inputs(ebb_sim *sim, struct buffer *out);
void compatibility_check_inputs(ebb_sim *sim, struct decoder in);

void compatibility_pack_options(const ebb_sim *sim, struct buffer *out);
/* The name or path by which the model was loaded; NULL if a program gave it. */
const char *compatibility_model_source(struct decoder options);
/* Before setup: gives the simulation the checkpoint's options. */
void compatibility_adopt_options(ebb_sim *sim, struct decoder in);

/* After setup: the LP types, their ids and the lookahead. */
void compatibility_pack_layout(const ebb_sim *sim, struct buffer *out);
/* Another version of the model may differ in what it can convert. */
void compatibility_check_layout(ebb_sim *sim, struct decoder in, uint32_t saved_version);
/* Whether the shared data was packed as changed bytes, for want of a `pack` hook. */
bool compatibility_shared_is_plain(struct decoder layout);

/* The model's version, and the checksum of its plug-in. */
void compatibility_pack_model(const ebb_sim *sim, struct buffer *out);
uint32_t compatibility_saved_version(struct decoder model);
/* Before setup. */
void compatibility_check_version(ebb_sim *sim, struct decoder model);
/* After setup. Another plug-in draws a warning. */
void compatibility_check_plug_in(ebb_sim *sim, struct decoder model);
