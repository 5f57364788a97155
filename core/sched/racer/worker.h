/* worker.h: one racing thread. It takes a batch of the PE's earliest events, and runs them and what
 * they send, on any LP, for as long as these come before all that it left in the queue. It locks
 * each KP that it enters, and keeps the locks until it gives the batch back.
 * Invariant: no event runs while an earlier one that its LP or its sender sent there is pending.
 * Time Warp ensures that too, so a model that works under it needs no change. */
#pragma once

#include "sched/racer/worker_pe.h"

enum { KP_LOCKS = 4096, LONGEST_WORK_BATCH = 64 };

/* What the workers of a rank share. The monitor guards the PE and all else here but the locks. */
struct shared_window {
    struct monitor monitor;
    /* Each is for the KPs with its number, modulo KP_LOCKS. It holds the `lock_owner` of the worker
     * that has it, or else the count of batches when it was given back. */
    struct {
        _Alignas(CACHE_LINE) _Atomic uint64_t word;
    } locks[KP_LOCKS];
    uint64_t batches; /* that have been given back */
    double latest;    /* the time of the latest event that has run */
    bool has_unsafe;  /* a handler has done what it may do only once it is safe */
    struct buffer deferred_sends;

    /* These change only while no batch is out. */
    _Alignas(CACHE_LINE) double end; /* events at this time or later wait */
    size_t memory_throttle;
};

struct worker {
    struct worker_pe worker_pe;
    struct shared_window *window;
    uint64_t lock_owner;
    size_t take; /* events that its next batch is to start with */

    uint64_t batches_before;               /* the shared window's count when it took this batch */
    struct long_key limit;                 /* the earliest that it left in the queue */
    struct event *due[LONGEST_WORK_BATCH]; /* the earliest last */
    size_t due_count;
    _Atomic uint64_t *locked[2 * LONGEST_WORK_BATCH];
    size_t locked_count;
    struct kp *entered[LONGEST_WORK_BATCH]; /* for each event that ran */
    size_t ran;
    bool has_unsafe;
};

/* `number` differs among the workers of a shared window. */
void worker_open(struct worker *worker, size_t number, struct shared_window *window, struct pe *pe);

/* In the monitor: takes at most `most` events. Returns false if it can take none, since the
 * earliest is a straggler, must wait, or is of a KP that another worker has. */
bool worker_take_batch(struct worker *worker, size_t most);
/* Straight after that: whether another worker might be able to take one too. */
bool worker_has_left_work(const struct worker *worker);
/* Outside it. */
void worker_run_batch(struct worker *worker);
/* In it again. Returns how many events ran. */
size_t worker_return_batch(struct worker *worker);

static inline bool window_admits(const struct shared_window *window, const struct event *event)
{
    return event->key.time < window->end && !event->must_be_safe;
}
