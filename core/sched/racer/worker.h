/* worker.h: one racing thread. It takes a hand of the PE's earliest events, and runs them and what
 * they send, on any LP, for as long as these come before all that it left in the queue. It locks
 * each KP that it enters, and keeps the locks until it gives the hand back.
 * Invariant: no event runs while an earlier one that its LP or its sender sent there is pending.
 * Time Warp ensures that too, so a model that works under it needs no change. */
#pragma once

#include "sched/racer/worker_pe.h"

enum { RACE_LOCKS = 4096, LONGEST_HAND = 64 };

/* What the runners of a rank share. The monitor guards the PE and all else here but the locks. */
struct track {
    struct monitor monitor;
    /* Each is for the KPs with its number, modulo RACE_LOCKS. It holds the mark of the runner that
     * has it, or else the count of hands when it was given back. */
    struct {
        _Alignas(CACHE_LINE) _Atomic uint64_t word;
    } locks[RACE_LOCKS];
    uint64_t hands;     /* that have been given back */
    double latest;      /* the time of the latest event that has run */
    bool has_uncertain; /* a handler has done what it may do only once it is certain */
    struct buffer parcels;

    /* These change only while no hand is out. */
    _Alignas(CACHE_LINE) double end; /* events at this time or later wait */
    size_t memory_brake;
};

struct runner {
    struct branch branch;
    struct track *track;
    uint64_t mark;
    size_t deal; /* events that its next hand is to start with */

    uint64_t hands_before;           /* the track's count when it took this hand */
    struct key limit;                /* the earliest that it left in the queue */
    struct event *due[LONGEST_HAND]; /* the earliest last */
    size_t due_count;
    _Atomic uint64_t *locked[2 * LONGEST_HAND];
    size_t locked_count;
    struct kp *entered[LONGEST_HAND]; /* for each event that ran */
    size_t ran;
    bool has_uncertain;
};

/* `number` differs among the runners of a track. */
void runner_open(struct runner *runner, size_t number, struct track *track, struct pe *pe);

/* In the monitor: takes at most `most` events. Returns false if it can take none, since the
 * earliest is a straggler, must wait, or is of a KP that another runner has. */
bool runner_take_hand(struct runner *runner, size_t most);
/* Straight after that: whether another runner might be able to take one too. */
bool runner_has_left_work(const struct runner *runner);
/* Outside it. */
void runner_run_hand(struct runner *runner);
/* In it again. Returns how many events ran. */
size_t runner_give_back_hand(struct runner *runner);

static inline bool track_admits(const struct track *track, const struct event *event)
{
    return event->key.time < track->end && !event->needs_certainty;
}
