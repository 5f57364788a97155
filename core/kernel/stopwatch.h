/* stopwatch.h: where a PE's time goes. Every tick belongs to exactly one activity. */
#pragma once

#include "net/net.h"

enum activity {
    ACTIVITY_EVENTS,
    ACTIVITY_ROLLBACK,
    ACTIVITY_NETWORK,
    ACTIVITY_GVT,
    ACTIVITY_COMMIT,
    ACTIVITY_THROTTLED, /* it has events, but is not allowed to run them yet */
    ACTIVITY_IDLE,
    ACTIVITY_PAUSE,
    ACTIVITIES
};

struct stopwatch {
    uint64_t ticks[ACTIVITIES];
    uint64_t since;
    enum activity activity;
    uint64_t quickest_round; /* of the synchronous ones; 0 before the first */
};

/* Returns the activity that it ends. */
static inline enum activity stopwatch_switch(struct stopwatch *watch, const struct net *net,
                                             enum activity activity)
{
    const enum activity previous = watch->activity;
    if (activity != previous) {
        const uint64_t now = net_ticks(net);
        /* The clocks of two cores can disagree when a process moves between them. */
        watch->ticks[previous] += now > watch->since ? now - watch->since : 0;
        watch->since = now;
        watch->activity = activity;
    }
    return previous;
}

/* For a stretch that turns out to have been something else. */
static inline void stopwatch_rename(struct stopwatch *watch, enum activity activity)
{
    watch->activity = activity;
}

/* Ends a synchronous GVT round, which began when ticks[ACTIVITY_GVT] was `before`. Much of one is
 * waiting for the last rank to join: whatever it took beyond the quickest round so far. */
static inline void stopwatch_end_round(struct stopwatch *watch, const struct net *net,
                                       uint64_t before, enum activity waiting)
{
    stopwatch_switch(watch, net, ACTIVITY_COMMIT);
    const uint64_t round = watch->ticks[ACTIVITY_GVT] - before;
    if (!watch->quickest_round || round < watch->quickest_round)
        watch->quickest_round = round;
    const uint64_t waited = net->ranks > 1 ? round - watch->quickest_round : 0;
    watch->ticks[ACTIVITY_GVT] -= waited;
    watch->ticks[waiting] += waited;
    stopwatch_rename(watch, ACTIVITY_GVT);
}

static inline uint64_t stopwatch_total(const struct stopwatch *watch)
{
    uint64_t ticks = 0;
    for (int i = 0; i < ACTIVITIES; i++)
        ticks += watch->ticks[i];
    return ticks;
}
