/* global_state.h: the part of a paused simulation that belongs to no LP: its time, counts, pauses,
 * results and shared data. */
#pragma once

#include "base/codec.h"
#include "sim/sim.h"

/* Copies the shared block, the first time, as the baseline against which it is packed. A checkpoint
 * needs that done right after setup; a mark, only before it is made. */
void global_state_note_shared(const ebb_sim *sim, struct buffer *baseline);

/* All ranks get the same bytes. */
void global_state_pack_together(ebb_sim *sim, const struct buffer *baseline, struct buffer *out);
/* Replaces what the simulation had. Unpack the LPs after this. `plain` says that the model which
 * packed it had shared data and no `pack` hook. */
void global_state_unpack(ebb_sim *sim, const struct buffer *baseline, bool plain,
                         struct decoder *in);
