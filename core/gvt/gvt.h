/* gvt.h: finding global virtual time, the lowest key that any rank has yet to run or may yet have
 * to undo. It is a whole key, so that a million ties commit as they go. */
#pragma once

#include "gvt/survey.h"
#include "net/collective.h"

struct gvt {
    struct pe *pe;
    struct news news;     /* the scheduler's, for the next round */
    struct survey result; /* of the last round */
    struct buffer packed;
    struct reduction reduction;
    enum packet_kind awaited_colour;
    enum activity waiting; /* what it counts as to be held up in a synchronous round */
};

/* A round is one call of `start`, then calls of `advance` until it returns true. Every rank goes
 * through the same rounds. Between the calls the caller runs events, polls and delivers. */
struct gvt_algorithm {
    const char *name;
    void (*start)(struct gvt *gvt);
    bool (*advance)(struct gvt *gvt);
};

extern const struct gvt_algorithm GVT_ALLREDUCE, GVT_MATTERN;

/* A whole synchronous round, which leaves every channel empty. It reduces `position` if that is
 * given, and otherwise the earliest pending event. */
void gvt_drain(struct gvt *gvt, const struct key *position);
