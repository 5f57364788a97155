/* The schedulers that run only what is safe, and so keep no history. The conservative one runs
 * windows of one lookahead. The sequential one is the same on one rank, where all is safe. */
#include "sched/conservative.h"
#include "kernel/execute.h"
#include "kernel/safe_bound.h"
#include "run/round.h"
#include "services/guard.h"

#include <math.h>

/* A long window is cut into slices of about half a millisecond, so that signals, progress and the
 * memory cap get their turn. */
enum { SLICE_TICKS = 800000 };

static NOINLINE size_t run_within_guard(struct pe *pe, size_t count, struct guard *guard)
{
    for (struct event *event; count && (event = next_safe_event(pe)); count--) {
        struct lp *lp = event->receiver;
        const struct lp_type *type = lp_table_type(&pe->lp_table, lp);
        take_from_queue(pe, event);
        enter_forward(pe, event, NULL);
        if (likely(type->forward == guard_run_forward))
            guard_call_within(guard, &pe->running, type->declared.forward, lp->state,
                              event->message);
        else
            type->forward(&pe->running, lp->state, event->message);
        commit_event(pe, event);
    }
    return count;
}

/* For a model from `ebb build`. A guard for each event would cost a light one a tenth more. */
static NOINLINE size_t run_guarded_events(struct pe *pe, size_t count)
{
    struct guard guard;
    guard.stack_top = __builtin_frame_address(0);
    if (!GUARD_SET(guard.jump))
        count = run_within_guard(pe, count, &guard);
    else
        commit_event(pe, handler_event(&pe->running));
    return count;
}

size_t run_safe_events(struct pe *pe, size_t count)
{
    if (pe->services->plug_in.runtime)
        return run_guarded_events(pe, count);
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

size_t run_slice(struct run *run, size_t (*run_events)(struct pe *pe, size_t count))
{
    const uint64_t start = run->pe.stopwatch.since;
    const size_t left = run_events(&run->pe, run->slice = MAX(run->slice, 1));
    const uint64_t ticks = net_ticks(run->pe.net) - start;
    if (ticks > (uint64_t)2 * SLICE_TICKS)
        run->slice = (run->slice + 1) / 2;
    else if (ticks < SLICE_TICKS && !left)
        run->slice *= 2;
    return left;
}

void run_windows(struct run *run, bool unbounded, size_t (*run_events)(struct pe *pe, size_t count))
{
    struct pe *pe = &run->pe;

    do {
        if (unbounded)
            safe_bound_lift(pe);
        pe_switch_to(pe, ACTIVITY_EVENTS);
        const size_t left = run_slice(run, run_events);
        pe_switch_to(pe, pe->channels.listed ? ACTIVITY_NETWORK : ACTIVITY_GVT);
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
