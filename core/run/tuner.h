/* tuner.h: sets the optimistic scheduler's knobs from what the last rounds cost.
 *
 * Each knob trades two costs. A wide window or a long batch loses less time to waiting and polling,
 * and more to rollbacks; more KPs undo fewer bystanders, and are slower to commit. Every few GVT
 * rounds the tuner reads both costs off the stopwatch, and moves each knob a step against the
 * larger. It knows no unit of simulated time: the window follows how far GVT moves. */
#pragma once

#include "gvt/gvt.h"

/* As the user gave them: 0, or a window below 0, where the tuner is to decide. */
struct knobs {
    size_t batch, interval, kps;
    double window;
};

struct tuner {
    struct knobs given;
    size_t batch;    /* events between polls */
    size_t interval; /* batches between GVT rounds */
    double window;   /* time allowed above GVT */

    /* A lazy PE speculates only while it waits for GVT. It needs far less history, but far more
     * rounds, and only trying tells which costs more. */
    bool lazy_speculation;

    struct knobs other; /* of the way that it is not going */

    /* Limits on speculation that hold whatever the knobs are. Without them, rollbacks can feed
     * on each other faster than a GVT round can end. */
    size_t max_uncommitted; /* events that may be uncommitted, or undone since the last round */
    size_t memory_throttle;
    struct pe_counts at_last_round;

    /* Since the KP count was last judged, in ticks. */
    struct kp_costs {
        double all, bystanders, visits;
    } kp_costs;

    /* The period since the last review. */
    double start_gvt;
    uint64_t rounds;
    uint64_t start_executed, start_committed; /* by this rank, and by all */
    uint64_t start_flushed;
    struct pe_counts start_counts;
    struct stopwatch start_watch;
};

/* What a PE may run before it polls again. */
struct batch_limit {
    size_t events;
    double end; /* the latest time */
};

void tuner_init(struct tuner *tuner, struct pe *pe, struct knobs given);
/* After a migration. The knobs stay as they are. */
void tuner_note_new_lps(struct tuner *tuner, const struct gvt *gvt);
void tuner_toggle_laziness(struct tuner *tuner);
/* Before and after each GVT round. */
struct tuner_stats tuner_report(const struct tuner *tuner, const struct pe *pe, uint64_t round);
void tuner_review(struct tuner *tuner, const struct gvt *gvt);
/* `stalled` says that the PE waits for GVT. */
struct batch_limit tuner_batch_limit(const struct tuner *tuner, const struct pe *pe, bool stalled);
/* For a PE that can run nothing now: the time that GVT must reach before it can. */
double tuner_needed_at(const struct tuner *tuner, struct pe *pe);
/* So many events were undone for a reason that no knob could have prevented. */
void tuner_discount(struct tuner *tuner, uint64_t undone);
/* Some rank has gone over its memory cap. */
void tuner_note_shortage(struct tuner *tuner);

/* Whether the PE must stop speculating until it has committed something. */
static inline bool tuner_is_full(const struct tuner *tuner, const struct pe *pe)
{
    const uint64_t undone = pe->counts.rolled_back - tuner->at_last_round.rolled_back;
    return pe->uncommitted + undone >= tuner->max_uncommitted ||
           pe->pool.used > tuner->memory_throttle;
}
