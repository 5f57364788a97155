/* collective.h: operations of all ranks together, made of ordinary packets. One poll then serves
 * events and GVT alike, values may have any size, and every transport gets them for nothing.
 * Invariant: all ranks start the same collectives in the same order, one at a time, so the oldest
 * packet from a partner is always the right one. */
#pragma once

#include "base/buffer.h"
#include "net/net.h"

/* Folds another rank's value into ours. The order and grouping of values must not matter. */
typedef void combine_fn(struct buffer *value, const void *other, size_t size, const void *context);

/* Recursive doubling: log2(ranks) exchanges, after which every rank has the result. */
struct reduction {
    struct net *net;
    struct buffer *value;
    combine_fn *combine;
    const void *context;
    int own, members; /* ranks, or hosts */
    bool by_host;
    int distance; /* to the present partner; 0 before the doubling starts */
};

/* `value` goes in as this rank's and comes out as the result. */
void reduction_start(struct reduction *reduction, struct net *net, struct buffer *value,
                     combine_fn *combine, const void *context);
/* The same among the first ranks of the hosts alone. */
void reduction_start_by_host(struct reduction *reduction, struct net *net, struct buffer *value,
                             combine_fn *combine, const void *context);
/* Goes as far as the packets already polled allow. Returns true when done. */
bool reduction_advance(struct reduction *reduction);

/* The rest wait until they are done. */

/* Between two ranks, in the same order as the collectives. What is received is appended. */
void collective_send(struct net *net, int to, const struct buffer *value);
void collective_receive(struct net *net, int from, struct buffer *value);

void collective_reduce(struct net *net, struct buffer *value, combine_fn *combine,
                       const void *context);
/* Rank 0 gets the values of all ranks, end to end in rank order; the others are left empty. */
void collective_gather(struct net *net, struct buffer *value);
/* Every rank gets rank 0's value. */
void collective_broadcast(struct net *net, struct buffer *value);
/* Every rank gets the values of all, end to end in rank order. */
void collective_gather_everywhere(struct net *net, struct buffer *value);
/* Every rank gets the text of the lowest rank whose text is not empty. */
void collective_first_text(struct net *net, struct buffer *text);
/* Whether it holds on any rank. */
bool collective_any(struct net *net, bool condition);
