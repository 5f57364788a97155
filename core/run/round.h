/* round.h: what every scheduler does before and after a GVT round. */
#pragma once

#include "run/run.h"

/* Puts this rank's alarms into the piggyback. */
void round_prepare(struct run *run);
/* Takes GVT from the last round's result. */
void round_move_gvt(struct run *run);
/* Moves GVT and commits. Returns false, on all ranks alike, if the scheduler is to return. */
bool round_conclude(struct run *run);
/* Fails the run if a handler has made a joint call. The call itself cannot, since it may be on any
 * thread. */
void round_note_stray_call(struct run *run);
