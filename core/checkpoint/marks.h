/* marks.h: checkpoints in memory, for ebb_mark and ebb_rewind. Each rank keeps its own LPs.
 * Zeroed, there are none. `baseline` is that of global_state.h. */
#pragma once

#include "sim/sim.h"

struct marks {
    struct mark *all;
    size_t count;
};

/* In a pause. */
void marks_add_together(struct marks *marks, ebb_sim *sim, struct buffer *baseline);
void marks_restore(const struct marks *marks, size_t number, ebb_sim *sim,
                   const struct buffer *baseline);
void marks_destroy(struct marks *marks);
