/* serialize.h: LPs and their pending events, packed in a pause so that they can be unpacked
 * anywhere: from a checkpoint, from a mark, or on another rank. Every item is keyed by its LP's id.
 */
#pragma once

#include "base/codec.h"
#include "kernel/pe.h"

void serialize_lp(struct pe *pe, struct lp *lp, struct buffer *out);
void serialize_event(const struct event *event, ebb_id receiver, struct buffer *out);
/* Packs the PE's LPs and then its events, each into the buffer that `buffer_for` gives for the LP.
 */
void serialize_lps(struct pe *pe, struct buffer *(*buffer_for)(ebb_id lp, void *context),
                   void *context);
/* Unpacks the items of this rank's LPs, and passes over the rest. Returns how many LPs it found. */
uint64_t deserialize_lps(struct pe *pe, struct decoder *in);
/* The same, but copies each of the rest to the buffer that `buffer_for` gives for its LP. */
uint64_t deserialize_or_pass_on(struct pe *pe, struct decoder *in,
                                struct buffer *(*buffer_for)(ebb_id lp, void *context),
                                void *context);

/* While the LP table changes: adds each LP that it finds. An event must follow its LP. */
void deserialize_arrivals(struct pe *pe, struct decoder *in);
