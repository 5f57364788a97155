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

static inline uint64_t stopwatch_total(const struct stopwatch *watch)
{
    uint64_t ticks = 0;
    for (int i = 0; i < ACTIVITIES; i++)
        ticks += watch->ticks[i];
    return ticks;
}

static inline uint64_t stopwatch_outside_pauses(const struct stopwatch *watch)
{
    return stopwatch_total(watch) - watch->ticks[ACTIVITY_PAUSE];
}
