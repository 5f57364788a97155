/* gvt.h: finding global virtual time (GVT), the lowest key that any rank has yet to run or may yet
 * have to undo. No rollback goes below it, so all below it can commit.
 *
 * The minimum over the ranks' queues is not enough, since an earlier event may be in flight. So
 * every algorithm here also counts packets sent and received, and repeats its reduction until none
 * of those that it must account for is missing. GVT is a whole key and not a time, so that a
 * million ties commit as they go. */
#pragma once

#include "gvt/host_reduce.h"
#include "net/collective.h"

struct gvt {
    struct pe *pe;

    /* From the scheduler, for the next round. */
    struct piggyback piggyback;
    double until;          /* where it is to stop */
    double needed_at;      /* the rank has nothing to do until GVT reaches this time */
    enum activity waiting; /* what it counts as to be held up, or asleep */

    /* Of the last round. */
    struct gvt_value result;
    uint64_t rounds_missed; /* just before it, by sleeping */

    /* The algorithms' own. */
    struct buffer packed;
    struct reduction reduction;
    struct host_reduce host_reduce;
    uint64_t rounds_seen;
    bool leading;
};

/* A round is one call of `start`, then calls of `advance` until it returns true. Between the calls
 * the caller runs events, polls and delivers. `start` may sleep, and return within a later round;
 * but no rank misses one whose result concerns all. */
struct gvt_algorithm {
    const char *name;
    void (*start)(struct gvt *gvt);
    bool (*advance)(struct gvt *gvt);
};

extern const struct gvt_algorithm GVT_ALLREDUCE, GVT_MATTERN, GVT_WAITFREE;

/* This rank's part in one of Mattern's reductions. */
struct gvt_value mattern_value(struct gvt *gvt);

/* A whole synchronous round, which leaves every channel empty. It reduces `position` if that is
 * given, and otherwise the earliest pending event. */
void gvt_drain_together(struct gvt *gvt, const struct key *position);
