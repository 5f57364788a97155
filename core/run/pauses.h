/* pauses.h: the times at which the model wants its pause hook called. Any rank may ask for one.
 * Invariant: the agreed times are the same on every rank. Zeroed, there are none. */
#pragma once

#include "base/buffer.h"
#include "net/net.h"

struct pauses {
    struct buffer asked;  /* doubles that the other ranks have not heard of */
    struct buffer agreed; /* a binary heap of doubles, which may hold a time twice */
};

void pauses_ask(struct pauses *pauses, double time);
/* Makes what any rank has asked for known to all. */
void pauses_agree_together(struct pauses *pauses, struct net *net);
/* For a time that all ranks add alike. */
void pauses_add_agreed(struct pauses *pauses, double time);

/* These see only the agreed times. The first returns INFINITY if there is none. */
double pauses_next(const struct pauses *pauses);
void pauses_remove_next(struct pauses *pauses);
/* Adds their count and the times, as words. */
void pauses_pack(const struct pauses *pauses, struct buffer *out);

/* Leaves none, and holds no memory. */
void pauses_clear(struct pauses *pauses);
