/* checkpoint.h: a folder with one part for each rank that wrote it, and a manifest.
 * Invariant: the manifest names only parts that are whole and on the disk. A new checkpoint's parts
 * have new names, and it takes the old one's place in the one step of renaming its manifest.
 * All ranks call these together. */
#pragma once

#include "sim/sim.h"

/* Before the run: refuses the simulation unless the folder can take checkpoints. */
void checkpoint_prepare_together(ebb_sim *sim, const char *folder);
/* In a pause. Returns false, with the reason in `error` on all ranks, if it could not. */
bool checkpoint_write_together(ebb_sim *sim, const char *folder, struct buffer *error);

/* The steps of resuming. Each refuses the simulation if it must. */

/* Before there is a model. Returns the name or path of the checkpoint's, or NULL. */
const char *checkpoint_open_together(ebb_sim *sim, const char *folder);
/* Once the user's options are set. */
void checkpoint_adopt_options(ebb_sim *sim);
/* After setup, in place of the init handlers. */
void checkpoint_restore_together(ebb_sim *sim, const char *folder);
