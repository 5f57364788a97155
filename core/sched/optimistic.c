/* Time Warp: run ahead of what is safe, and roll back when that proves wrong. */
#include "sched/optimistic.h"

#include "kernel/execute.h"
#include "kernel/receive.h"
#include "kernel/safe_bound.h"
#include "run/chaos.h"
#include "run/round.h"
#include "sched/conservative.h"

enum activity time_warp_batch(struct run *run)
{
    struct pe *pe = &run->pe;
    const struct tuner *tuner = &run->tuner;
    const struct batch_limit limit = tuner_batch_limit(tuner, pe, run->stalled);
    bool may_be_safe = true; /* keys rise within a batch */
    pe->batch++;
    for (size_t left = limit.events; left; left--) {
        struct event *event = pe_next_event(pe);
        if (!event || !pe_is_within_horizon(pe, event))
            return ACTIVITY_IDLE;
        /* The event at GVT is never held back: it is safe, and within any window. */
        if (event->key.time > limit.end)
            return ACTIVITY_THROTTLED;
        may_be_safe = may_be_safe && pe_is_safe(pe, event);
        if (may_be_safe)
            execute_safe_with_history(pe, event);
        else if (likely(!event->must_be_safe && !tuner_is_full(tuner, pe)))
            execute_speculatively(pe, event);
        else
            return ACTIVITY_THROTTLED;
        if (run_has_ticked(run))
            break;
    }
    return ACTIVITY_EVENTS;
}

/* Events that no rank can run soon wait for company, and leave a sleeping receiver asleep. */
static void send_what_is_due(struct pe *pe, double window)
{
    if (!pe->channels.listed)
        return;
    const struct event *next = pe_next_event(pe);
    channels_flush_until(pe,
                         next ? MAX(next->key.time, pe->gvt.key.time + window) + window : INFINITY);
}

static void note_work(struct run *run)
{
    run->idle_since = run->pe.stopwatch.since;
    net_note_work(run->pe.net);
}

static enum activity run_and_send(struct run *run, batch_fn *run_batch)
{
    struct pe *pe = &run->pe;
    pe_switch_to(pe, ACTIVITY_EVENTS);
    const uint64_t before = pe_executed(pe);
    const enum activity outcome = run_batch(run);
    if (pe_executed(pe) == before) {
        stopwatch_rename(&pe->stopwatch, outcome);
    } else {
        pe_switch_to(pe, ACTIVITY_NETWORK);
        note_work(run);
    }
    send_what_is_due(pe, run->tuner.window);
    return outcome;
}

static void receive(struct run *run, enum activity outcome, bool may_wait)
{
    struct pe *pe = &run->pe;
    if (outcome != ACTIVITY_EVENTS && may_wait) {
        pe_switch_to(pe, outcome);
        net_wait(pe->net);
    } else {
        net_poll(pe->net);
    }
    if (pe->net->events.first) {
        receive_events(pe);
        note_work(run);
    }
}

static double needed_at(struct run *run, enum activity outcome)
{
    struct pe *pe = &run->pe;
    const bool may_sleep =
        outcome != ACTIVITY_EVENTS && net_note_idle(pe->net, pe->stopwatch.since - run->idle_since);
    return may_sleep ? tuner_needed_at(&run->tuner, pe) : -INFINITY;
}

static void start_round(struct run *run, enum activity outcome)
{
    struct pe *pe = &run->pe;
    pe_switch_to(pe, ACTIVITY_GVT);
    /* A rank that could run events loses its wait to the algorithm. */
    run->gvt.waiting = outcome == ACTIVITY_EVENTS ? ACTIVITY_GVT : outcome;
    if (run->settings.chaos)
        chaos_force_rollbacks(pe, &run->chaos_rng);
    round_prepare(run);
    run->gvt.piggyback.stats = tuner_report(&run->tuner, pe, run->rounds + 1);
    run->gvt.needed_at = needed_at(run, outcome);
    run->settings.gvt->start(&run->gvt);
}

static bool advance_round(struct run *run)
{
    /* With no packet there is next to nothing to do, and reading the clock would cost more. */
    if (run->pe.net->collectives.first)
        pe_switch_to(&run->pe, ACTIVITY_GVT);
    return run->settings.gvt->advance(&run->gvt);
}

static bool conclude_round(struct run *run)
{
    struct pe *pe = &run->pe;
    if (!round_conclude(run))
        return false;
    if (run_is_folded(run))
        return true;
    tuner_review(&run->tuner, &run->gvt);
    /* A history that fills the PE while it holds up GVT is far ahead, and in the way. */
    if (run->gvt.result.holder == pe->net->rank && tuner_is_full(&run->tuner, pe))
        rollback_everything(pe);
    if (run->settings.chaos) {
        chaos_doubt_lookahead(pe, &run->chaos_rng);
        run->tuner.lazy_speculation = !hash_roll(&run->chaos_rng, 4);
    }
    return true;
}

/* A folded run's batches are long, and its rounds serve only the controller, output and signals.
 * Each round wakes the other hosts, so it has fewer if there are any. */
static size_t batches_per_round(const struct run *run)
{
    const struct net *net = run->pe.net;
    if (likely(!run_is_folded(run)))
        return run->tuner.interval;
    return net->ranks_on_host < net->ranks ? 16 : 1;
}

void run_time_warp(struct run *run, batch_fn *run_batch)
{
    struct pe *pe = &run->pe;
    note_work(run);
    bool overdue = false;
    for (size_t batches = 1;; batches++) {
        const uint64_t executed = pe_executed(pe);
        const enum activity outcome = run_and_send(run, run_batch);
        run->stalled |= outcome != ACTIVITY_EVENTS;
        /* A rank alone in its rounds ends them at once, and must still let a sleeper wake. */
        receive(run, outcome, pe->in_gvt_round || pe_executed(pe) == executed);
        overdue |= run_take_tick(run);
        if (!pe->in_gvt_round &&
            (outcome != ACTIVITY_EVENTS || batches >= batches_per_round(run) || overdue)) {
            start_round(run, outcome);
            pe->in_gvt_round = true;
            batches = 0;
            overdue = false;
        }
        if (pe->in_gvt_round && advance_round(run)) {
            pe->in_gvt_round = run->stalled = false;
            if (!conclude_round(run))
                return;
        }
    }
}

/* With all LPs on one rank, that one runs the sequential loop, and the others sleep. */
static enum activity folded_batch(struct run *run)
{
    struct pe *pe = &run->pe;
    if (!output_is_full(&run->services.output) && !run_is_over_cap(run))
        safe_bound_lift(pe);
    const bool has_run_out =
        run_slice(run, run_safe_events) && !(pe->lp_table.count && run_has_ticked(run));
    return has_run_out ? ACTIVITY_IDLE : ACTIVITY_EVENTS;
}

static void run_optimistic(struct run *run)
{
    run_time_warp(run, run_is_folded(run) ? folded_batch : time_warp_batch);
}

const struct scheduler SCHEDULER_OPTIMISTIC = {
    .name = "optimistic", .speculates = true, .undoes = true, .run = run_optimistic};
