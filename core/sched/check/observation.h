/* observation.h: what check mode sees of an LP at one moment of an event, and the words for a
 * difference between two such moments. */
#pragma once

#include "sched/check/contents.h"

/* A zeroed one can be filled, and a filled one filled again. */
struct observation {
    struct picture memory;
    struct buffer message, call_log;
    uint64_t random;
    uint32_t bits;
};

struct finding {
    struct buffer text;         /* what is wrong; empty if nothing is */
    const char *remedy;         /* may be NULL */
    const unsigned char *place; /* the byte at fault, if there is one */
};

void finding_clear(struct finding *finding);
/* Replaces `to`, and clears `from`. */
void finding_move(struct finding *to, struct finding *from);

bool observation_has_failed(const struct observation *seen);
void observation_destroy(struct observation *seen);

/* Each of these adds to the finding's text if it sees a difference. */

/* Also describes what grew. See contents_compare. */
enum likeness compare_memory(struct picture *was, struct picture *is, struct picture *between,
                             bool uses_malloc, struct finding *finding);
bool compare_messages(const struct observation *was, const struct observation *is,
                      const struct event *event, struct finding *finding);

enum repeat { REPEAT_SAME, REPEAT_OTHER_BYTES, REPEAT_DIFFERENT };
enum repeat compare_calls(const struct observation *first, const struct observation *again,
                          bool skip_addresses, struct finding *finding);

/* Whether an unpacked copy has let go of the original's blocks. */
bool compare_pointers(struct picture *original, const struct picture *copy,
                      struct finding *finding);
