#include "ross/hooks.h"

#include "ross/handlers.h"
#include "ross/outbox.h"
#include "ross/shim.h"

unsigned hook_requests;

static struct {
    enum trigger { NEVER, AT_TIME, EVERY_FEW_ROUNDS, WHEN_MODEL_CALLS } trigger;
    bool started;
    double time; /* of the trigger; or of the latest event on this rank that asked */
    unsigned period, rounds_left;
    unsigned owed; /* calls that this rank's events have asked for */
} hook;

/* The start of the instant, which no event that can still be undone comes before. */
static void show_gvt(double time)
{
    g_tw_pe->GVT_sig = (tw_event_sig){.recv_ts = MIN(time, TW_STIME_MAX)};
}

static void ask_for_pause(double time)
{
    shim.pe->pause_time = MIN(shim.pe->pause_time, time);
    pe_set_horizon(shim.pe, shim.pe->horizon);
}

/* No rank can have committed anything beyond the time that this returns. */
static double soonest_after(double certain_time)
{
    return fmax(certain_time + shim.lookahead, nextafter(certain_time, INFINITY));
}

static void schedule(void)
{
    if (!hook.started || hook.trigger != AT_TIME)
        return;
    if (shim.running)
        ask_for_pause(fmax(hook.time, soonest_after(shim.pe->running.now)));
    else
        pauses_ask(&shim.sim->run.pauses, fmax(hook.time, shim.pe->gvt.key.time));
}

void tw_trigger_gvt_hook_at(tw_stime time)
{
    if (isnan(time))
        shim_fail("tw_trigger_gvt_hook_at is given a time that is not a number");
    if (shim.running && shim.ranks > 1)
        shim_fail("tw_trigger_gvt_hook_at is for all ranks together, so an event cannot call it");
    if (shim.running && !handler_require_safe(&shim.pe->running))
        return;
    hook.trigger = AT_TIME;
    hook.time = time;
    schedule();
}

void tw_trigger_gvt_hook_every(int rounds)
{
    if (rounds < 1)
        shim_fail("tw_trigger_gvt_hook_every needs 1 or more rounds, not %d", rounds);
    hook.trigger = EVERY_FEW_ROUNDS;
    hook.period = hook.rounds_left = (unsigned)rounds;
}

void tw_trigger_gvt_hook_when_model_calls(void)
{
    hook.trigger = WHEN_MODEL_CALLS;
    hook.time = 0;
}

void tw_trigger_gvt_hook_now(tw_lp *lp)
{
    if (hook.trigger != WHEN_MODEL_CALLS || !shim.running)
        shim_fail_lp(lp, "tw_trigger_gvt_hook_now works in an event, and only after "
                         "tw_trigger_gvt_hook_when_model_calls");
    else if (handler_require_safe(&shim.pe->running))
        hook_requests++;
}

/* Only an event that is safe makes a request, so there is none to take back. */
void tw_trigger_gvt_hook_now_rev(tw_lp *lp)
{
    (void)lp;
}

static void call_hook(double gvt, bool past_end)
{
    show_gvt(gvt);
    if (shim.optimistic)
        handlers_mend_clocks();
    if (g_tw_gvt_hook)
        g_tw_gvt_hook(g_tw_pe, past_end);
}

static bool is_parallel(void)
{
    return shim.optimistic || g_tw_synchronization_protocol == CONSERVATIVE;
}

void hooks_after_event(ebb_lp *running)
{
    hook_requests = 0;
    if (!is_parallel()) {
        call_hook(running->now, false);
        return;
    }
    hook.owed++;
    hook.time = running->now;
    ask_for_pause(soonest_after(running->now));
}

static void on_round(struct run *run, void *context)
{
    (void)context;
    const unsigned rounds = 1 + (unsigned)run->gvt.rounds_missed;
    g_tw_gvt_done += rounds;
    show_gvt(run->pe.gvt.key.time);
    if (hook.trigger != EVERY_FEW_ROUNDS)
        return;
    /* A rank that slept through the round leaves the asking to those that did not. */
    if (hook.rounds_left == rounds)
        ask_for_pause(soonest_after(run->pe.gvt.key.time));
    hook.rounds_left -= MIN(rounds, hook.rounds_left);
}

void hooks_start(void)
{
    hook.started = true;
    schedule();
    if (is_parallel())
        run_add_observer(&shim.sim->run, (struct observer){on_round, NULL});
}

static void pay_what_is_owed(double now)
{
    MPI_Allreduce(MPI_IN_PLACE, &hook.owed, 1, MPI_UNSIGNED, MPI_SUM, MPI_COMM_ROSS);
    MPI_Allreduce(MPI_IN_PLACE, &hook.time, 1, MPI_DOUBLE, MPI_MAX, MPI_COMM_ROSS);
    for (const double time = shim.lookahead > 0 ? now : hook.time; hook.owed; hook.owed--)
        call_hook(time, false);
}

void hooks_in_pause(ebb_sim *sim, void *shared)
{
    (void)shared;
    const double now = shim.pe->gvt.key.time;
    /* With no event left, the one call that remains is the last, from hooks_finish. */
    const bool has_events = isfinite(sim->run.gvt.result.lowest.key.time);
    outbox_close();
    if (hook.trigger == WHEN_MODEL_CALLS) {
        pay_what_is_owed(now);
    } else if (hook.trigger == AT_TIME && hook.time <= now && has_events) {
        hook.trigger = NEVER;
        call_hook(now, false);
    } else if (hook.trigger == EVERY_FEW_ROUNDS && !hook.rounds_left && has_events) {
        hook.rounds_left = hook.period;
        call_hook(now, false);
    }
    outbox_post_outside_event(now);
}

void hooks_finish(void)
{
    hook.started = false;
    outbox_close();
    if (hook.trigger == WHEN_MODEL_CALLS)
        pay_what_is_owed(shim.pe->gvt.key.time);
    else if (hook.trigger == AT_TIME)
        call_hook(hook.time, true);
    else if (hook.trigger == EVERY_FEW_ROUNDS && is_parallel())
        call_hook(TW_STIME_MAX, true);
}
