/* The schedulers that run only what is safe, and so keep no history. The conservative one runs
 * windows of one lookahead. The sequential one is the same on one rank, where all is safe. */
#include "sched/conservative.h"
#include "kernel/execute.h"
#include "kernel/safe_bound.h"
#include "run/round.h"

#include <math.h>

/* A long window is cut into slices of about a millisecond, so that signals, progress and the
 * memory cap get their turn. */
enum { SLICE_TICKS = 2000000 };

static size_t run_safe_events(struct pe *pe, size_t count)
{
    for (struct event *event; count && (event = next_safe_event(pe)); count--)
        execute_safe(pe, event);
    return count;
}

static void meet_other_ranks(struct run *run, bool stalled)
{
    struct pe *pe = &run->pe;
    channels_flush(pe);
    pe_switch_to(pe, ACTIVITY_GVT);
    const struct event *next = pe_next_event(pe);
    const enum activity waiting =
        next && pe_is_within_horizon(pe, next) ? ACTIVITY_THROTTLED : ACTIVITY_IDLE;
    run->gvt.waiting = stalled ? waiting : ACTIVITY_GVT;
    round_prepare(run);
    gvt_drain_together(&run->gvt, NULL);
}

void run_windows(struct run *run, bool unbounded, size_t (*run_events)(struct pe *pe, size_t count))
{
    struct pe *pe = &run->pe;
    size_t slice = 1;
    do {
        if (unbounded)
            safe_bound_lift(pe);
        pe_switch_to(pe, ACTIVITY_EVENTS);
        const uint64_t start = pe->stopwatch.since;
        const size_t left = run_events(pe, slice);
        pe_switch_to(pe, pe->channels.listed ? ACTIVITY_NETWORK : ACTIVITY_GVT);
        if (pe->stopwatch.since - start > (uint64_t)2 * SLICE_TICKS)
            slice = (slice + 1) / 2;
        else if (pe->stopwatch.since - start < SLICE_TICKS && !left)
            slice *= 2;
        meet_other_ranks(run, !run_take_tick(run) && left > 0);
    } while (round_conclude(run));
}

static void run_conservative(struct run *run)
{
    run_windows(run, false, run_safe_events);
}

static void run_sequential(struct run *run)
{
    run_windows(run, true, run_safe_events);
}

const struct scheduler SCHEDULER_CONSERVATIVE = {.name = "conservative", .run = run_conservative};
const struct scheduler SCHEDULER_SEQUENTIAL = {.name = "sequential", .run = run_sequential};
