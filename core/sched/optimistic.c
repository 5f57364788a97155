/* Time Warp: run ahead of what is certain, and roll back when that proves wrong. */
#include "kernel/execute.h"
#include "sched/chaos.h"
#include "sched/round.h"

/* Returns ACTIVITY_EVENTS after a whole batch, and otherwise what the PE must wait as. */
static enum activity run_batch(struct pe *pe, const struct tuner *tuner)
{
    const double window_end = pe->gvt.key.time + tuner->window;
    for (size_t left = tuner->batch; left; left--) {
        struct event *event = pe_next_event(pe);
        if (!event || !pe_is_within_horizon(pe, event))
            return ACTIVITY_IDLE;
        /* The event at GVT is never held back: it is certain, and within any window. */
        if (event->key.time > window_end)
            return ACTIVITY_THROTTLED;
        if (pe_is_certain_of(pe, event))
            execute_for_good_amid_history(pe, event);
        else if (likely(!event->needs_certainty && !tuner_is_full(tuner, pe)))
            execute_speculatively(pe, event);
        else
            return ACTIVITY_THROTTLED;
    }
    return ACTIVITY_EVENTS;
}

static void start_round(struct run *run)
{
    if (run->settings.chaos)
        chaos_force_rollbacks(&run->pe, &run->chaos_dice);
    round_prepare(run);
    tuner_report(&run->tuner, &run->pe, &run->gvt.news);
    run->settings.gvt->start(&run->gvt);
}

static bool conclude_round(struct run *run)
{
    struct pe *pe = &run->pe;
    if (!round_conclude(run))
        return false;
    tuner_review(&run->tuner, pe, &run->gvt.result);
    /* A history that fills the PE while it holds up GVT is far ahead, and in the way. */
    if (run->gvt.result.holder == pe->net->rank && tuner_is_full(&run->tuner, pe))
        rollback_everything(pe);
    if (run->settings.chaos)
        chaos_doubt_lookahead(pe, &run->chaos_dice);
    return true;
}

static void run_optimistic(struct run *run)
{
    struct pe *pe = &run->pe;
    bool in_round = false;
    for (size_t batches = 1;; batches++) {
        pe_switch_to(pe, ACTIVITY_EVENTS);
        const uint64_t before = pe_executed(pe);
        const enum activity outcome = run_batch(pe, &run->tuner);
        const bool stalled = outcome != ACTIVITY_EVENTS;

        pe_switch_to(pe, pe_executed(pe) == before ? outcome : ACTIVITY_NETWORK);
        channels_flush(pe);
        if (stalled && in_round)
            net_wait(pe->net);
        else
            net_poll(pe->net);
        channels_deliver(pe);

        if (!in_round && (stalled || batches >= run->tuner.interval)) {
            pe_switch_to(pe, ACTIVITY_GVT);
            start_round(run);
            in_round = true;
            batches = 0;
        }
        if (in_round && run->settings.gvt->advance(&run->gvt)) {
            in_round = false;
            if (!conclude_round(run))
                return;
        }
    }
}

const struct scheduler SCHEDULER_OPTIMISTIC = {
    .name = "optimistic", .speculates = true, .undoes = true, .run = run_optimistic};
