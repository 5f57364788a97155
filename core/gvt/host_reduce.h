/* host_reduce.h: where the ranks of one host reduce their GVT values, in memory that they share.
 *
 * A pass is one reduction. Each rank that is awake publishes its GVT value and counts itself in;
 * the GVT value of one that sleeps stands, and is counted in for it. When all are in, one rank
 * combines them, publishes the result and opens the next pass. No step waits for another rank.
 *
 * Invariant: a rank writes its slot only while the open pass lacks it, and reads the result only
 * then; slots are read, and the result written, only while the pass lacks nobody.
 * tests/gvt/sleep.pml is a model of this, and changes with it. */
#pragma once

#include "gvt/gvt_value.h"

/* All that changes in a pass, in one word, so that a rank that wakes learns it in one step. */
struct pass_state {
    unsigned arrived : 24, sleepers : 24;
    unsigned pass : 8;   /* wraps round: a rank that is awake is never two passes behind */
    unsigned colour : 1; /* of the packets that the round awaits */
    bool wake_all : 1;   /* the last result is for all ranks, so no sleeper has been counted in */
};

struct gvt_slot {
    int64_t in_flight[2]; /* the GVT value's `in_flight`, for either colour */
    double needed_at;     /* a sleeper is called when GVT reaches this time */
    struct gvt_value value;
};

struct host_reduce {
    struct net *net;
    const struct order *order;
    unsigned pass; /* the last that this rank was counted into */
};

struct pass_state host_reduce_pass_state(const struct host_reduce *host_reduce);

/* These two return whether the pass now lacks nobody. */
bool host_reduce_arrive(struct host_reduce *host_reduce, const struct gvt_slot *slot);
/* The same, and this rank stays counted in until it rejoins. `left` is false if it must stay. */
bool host_reduce_leave(struct host_reduce *host_reduce, const struct gvt_slot *slot, bool *left);
bool host_reduce_is_woken(const struct host_reduce *host_reduce);
/* Returns the pass in which this rank is back. */
struct pass_state host_reduce_rejoin(struct host_reduce *host_reduce);

/* For the rank that closes a pass. */
struct gvt_value host_reduce_combine(const struct host_reduce *host_reduce);
void host_reduce_open_next_pass(struct host_reduce *host_reduce, const struct gvt_value *result,
                                bool wake_all);

/* Copies the result of the last pass. Returns how many rounds have ended. */
uint64_t host_reduce_read_result(const struct host_reduce *host_reduce, struct gvt_value *result);
