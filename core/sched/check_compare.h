/* check_compare.h: what check mode sees of an LP at one moment, and the words for a difference. */
#pragma once

#include "services/alloc.h"
#include "services/snapshot.h"

/* A zeroed one can be filled, and a filled one filled again. */
struct observation {
    struct buffer snapshot, message, shared, call_log;
    uint64_t random;
    uint32_t bits;
};

void observe(struct observation *seen, const struct pe *pe, const struct event *event,
             const struct buffer *call_log);
bool observation_has_failed(const struct observation *seen);
void observation_destroy(struct observation *seen);

/* These say in `finding` what differs and what to do. */

bool compare_undone(const struct observation *before, const struct observation *undone,
                    bool saves_state, struct buffer *finding);

enum repeat { REPEAT_SAME, REPEAT_SENT_OTHER_BYTES, REPEAT_DIFFERENT };
enum repeat compare_repeated(const struct observation *first, const struct observation *again,
                             struct buffer *finding);

/* Whether an unpacked copy has let go of the original's blocks, and then behaves as that did. */
bool compare_pointers(const struct observation *original, const struct observation *copy,
                      struct buffer *finding);
bool compare_unpacked(const struct observation *original, const struct observation *copy,
                      struct buffer *finding);
