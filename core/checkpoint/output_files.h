/* output_files.h: how much of each output file belongs to a checkpoint, so that a resumed run
 * writes no line twice and leaves none out. Only rank 0 calls these. */
#pragma once

#include "base/codec.h"
#include "sim/sim.h"

/* Also makes what has been written durable. Returns 0 or an errno. */
int output_files_pack(ebb_sim *sim, struct buffer *out);
/* Refuses the simulation if that text is no longer to be had, or if the run would write over it. */
void output_files_check(ebb_sim *sim, struct decoder in);
/* Then makes each file hold what it held at the checkpoint, and opens it to go on from there. */
void output_files_restore(ebb_sim *sim, struct decoder in);
