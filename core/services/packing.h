/* packing.h: runs the model's pack and unpack handlers. */
#pragma once

#include "kernel/pe.h"

/* Where ebb_pack adds and ebb_unpack reads, while such a handler runs. */
struct packing {
    struct buffer *out;
    const unsigned char *in;
    size_t left;
};

/* The first that is neither flat nor has pack handlers; NULL if there is none. */
const ebb_lp_type *packing_type_that_cannot_move(const struct lp_table *lp_table);

/* For an LP, or with the stand-in for the shared data. */
void packing_run_pack(ebb_lp *lp, void (*pack)(ebb_lp *lp, const void *memory), const void *memory,
                      struct buffer *out);
void packing_run_unpack(ebb_lp *lp, void (*unpack)(ebb_lp *lp, void *memory), void *memory,
                        const void *bytes, size_t size);

/* For a model from `ebb build` that will be checkpointed: fails an LP whose state points into this
 * process, with no handler to mend that on a resume. */
void packing_check_for_addresses(struct pe *pe, struct lp *lp);
/* Adds what the LP's pointers reach, if its type has the handler. */
void packing_pack_lp(struct pe *pe, struct lp *lp, const struct key *now, struct buffer *out);
/* The state's own bytes must be in place. */
void packing_unpack_lp(struct pe *pe, struct lp *lp, const struct key *now, const void *bytes,
                       size_t size);
/* Runs the `unpack_message` handler, which the LP's type must have. */
void packing_convert_message(struct pe *pe, struct lp *lp, double time, const struct buffer *old,
                             struct buffer *out);
