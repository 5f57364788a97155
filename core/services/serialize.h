/* serialize.h: LPs and their pending events, packed in a pause so that they can be unpacked anywhere:
 * from a checkpoint, from a mark, or on another rank. Every item is keyed by its LP's id. */
#pragma once

#include "run/run.h"
#include "base/codec.h"

/* Packs the PE's LPs and then its events, each into the buffer that `hold_for` gives for the LP. */
void cargo_pack(struct pe *pe, struct buffer *(*hold_for)(ebb_id lp, void *context), void *context);
/* Unpacks the items of this rank's LPs, and passes over the rest. Returns how many LPs it found. */
uint64_t cargo_unpack(struct pe *pe, struct fields *in);
/* Drops all LPs and events, and lays out empty LPs as the mapping now places them. */
void cargo_clear_out(struct run *run);
