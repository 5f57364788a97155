/* checkpoint.h: a folder with one part for each rank that wrote it, and a manifest.
 * Invariant: the manifest names only parts that are whole and on the disk. A new checkpoint's parts
 * have new names, and it takes the old one's place in the one step of renaming its manifest.
 */
#pragma once

#include "checkpoint/folder.h"
#include "sim/sim.h"

extern const ebb_option CHECKPOINT_OPTIONS[];

struct checkpoint_options {
    const char *folder;       /* NULL for no checkpoints */
    const char *resume;       /* NULL for a fresh run */
    double every, wall_every; /* INFINITY for never */
};

/* What a simulation keeps for its checkpoints. Starts zeroed. */
struct checkpoints {
    struct checkpoint_options options;
    double wall_due;               /* on rank 0 */
    struct folder_lock lock;       /* on rank 0, until the run is over */
    struct buffer folders_made;    /* after an error, none is left empty */
    struct buffer manifest;        /* of the checkpoint to resume */
    struct buffer inputs, model;   /* sections of the checkpoints to write */
    struct buffer shared_baseline; /* see global_state.h */
};

/* Refuses the simulation if they conflict. */
struct checkpoint_options checkpoint_read_options(ebb_sim *sim);
void checkpoints_destroy(struct checkpoints *checkpoints, const ebb_sim *sim);

/* Before the run: refuses the simulation unless the folder can take checkpoints. */
void checkpoint_prepare_together(struct checkpoints *checkpoints, ebb_sim *sim);
/* In a pause. Returns false, with the reason in `error` on all ranks, if it could not. */
bool checkpoint_write_together(struct checkpoints *checkpoints, ebb_sim *sim, struct buffer *error);

/* When they are due. The first starts the wall clock. */
void checkpoints_start(struct checkpoints *checkpoints, ebb_sim *sim);
/* In a pause: the time of the next one, or INFINITY. */
double checkpoint_next_time_together(const struct checkpoints *checkpoints, ebb_sim *sim);
/* In a pause: writes one if that `time` has come, or if the wall clock says so. */
void checkpoint_if_due_together(struct checkpoints *checkpoints, ebb_sim *sim, double time);

/* The steps of resuming. Each refuses the simulation if it must. */
/* Before there is a model. Returns the name or path of the checkpoint's, or NULL. */
const char *checkpoint_open_together(struct checkpoints *checkpoints, ebb_sim *sim,
                                     const char *folder);
/* Once the user's options are set. */
void checkpoint_adopt_options(const struct checkpoints *checkpoints, ebb_sim *sim);
/* After setup, in place of the init handlers. Touches no file. */
void checkpoint_restore_together(struct checkpoints *checkpoints, ebb_sim *sim);
/* On rank 0, once nothing can refuse the run: cuts the output files back to the checkpoint. */
void checkpoint_continue_output(const struct checkpoints *checkpoints, ebb_sim *sim);
