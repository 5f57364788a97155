/* blame.h: which LPs, and which types of LP, have events undone and make others undo theirs. */
#pragma once

#include "kernel/pe.h"

enum role { ROLE_ROLLED_BACK, ROLE_CAUSED, ROLES };
enum { MOST_BLAMED = 10 };

struct account {
    ebb_id lp; /* NO_LP for a whole type */
    const char *type;
    uint64_t events[ROLES];
};

struct ranking {
    struct account places[MOST_BLAMED]; /* the most events first, and none with 0 */
    size_t count;
};

/* Starts zeroed. */
struct blame {
    struct map accounts; /* by LP id */
    struct ranking types[ROLES], lps[ROLES];
};

/* For a PE's `on_undo`. */
void blame_on_undo(void *blame, ebb_id lp, ebb_id culprit);
/* All ranks call this together. It frees the accounts, and leaves the rankings on rank 0. */
void blame_conclude_together(struct blame *blame, const struct pe *pe);
