#include "ross/hooks.h"

#include "kernel/execute.h"
#include "ross/handlers.h"
#include "ross/outbox.h"
#include "ross/pending.h"
#include "ross/shim.h"
#include "ross/tiebreak.h"

struct gvt_hook_trigger g_tw_gvt_hook_trigger;
static struct gvt_hook_trigger *const trigger = &g_tw_gvt_hook_trigger;

static struct {
    bool started;
    bool asked;           /* by an event of this rank's, since the last call */
    unsigned rounds_left; /* until the next call by rounds */
} hook;

/* ---- Setting the trigger */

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
    if (!hook.started || !shim_is_parallel() || trigger->status != GVT_HOOK_STATUS_timestamp)
        return;
    if (shim.running)
        ask_for_pause(fmax(trigger->sig_at.recv_ts, soonest_after(shim.pe->running.now)));
    else
        pauses_ask(&shim.sim->run.pauses, fmax(trigger->sig_at.recv_ts, shim.pe->gvt.key.time));
}

static void trigger_at(const tw_event_sig *sig, bool is_past)
{
    if (isnan(sig->recv_ts) || sig->tie_lineage_length > MAX_TIE_CHAIN)
        shim_fail("the GVT hook is set for a time that is not a number, or a damaged signature");
    if (shim.running && shim.ranks > 1)
        shim_fail("tw_trigger_gvt_hook_at is for all ranks together, so an event cannot call it");
    if (shim.running && !handler_require_safe(&shim.pe->running))
        return;
    if (is_past)
        tw_warning(TW_LOC, "the GVT hook is set for time %e, and GVT is %e already", sig->recv_ts,
                   g_tw_pe->GVT);
    trigger->status = GVT_HOOK_STATUS_timestamp;
    trigger->sig_at = *sig;
    schedule();
}

void tw_trigger_gvt_hook_at(tw_stime time)
{
    trigger_at(&(tw_event_sig){.recv_ts = time, .tie_lineage_length = 1}, time <= g_tw_pe->GVT);
}

void tw_trigger_gvt_hook_at_event_sig(tw_event_sig sig)
{
    trigger_at(&sig, tw_event_sig_compare_ptr(&sig, &g_tw_pe->GVT_sig) <= 0);
}

void tw_trigger_gvt_hook_every(int rounds)
{
    if (rounds < 1)
        shim_fail("tw_trigger_gvt_hook_every needs 1 or more rounds, not %d", rounds);
    *trigger = (struct gvt_hook_trigger){
        GVT_HOOK_STATUS_every_n_gvt, g_tw_max_sig, {(int)g_tw_gvt_done, rounds}};
    hook.rounds_left = (unsigned)rounds;
}

void tw_trigger_gvt_hook_when_model_calls(void)
{
    trigger->status = GVT_HOOK_STATUS_model_call;
    trigger->sig_at = g_tw_max_sig;
}

void tw_trigger_gvt_hook_now(tw_lp *lp)
{
    if (g_tw_synchronization_protocol == CONSERVATIVE ||
        g_tw_synchronization_protocol == OPTIMISTIC_DEBUG)
        return;
    if (trigger->status != GVT_HOOK_STATUS_model_call || !shim.running) {
        shim_fail_lp(lp, "tw_trigger_gvt_hook_now works in an event, and only after "
                         "tw_trigger_gvt_hook_when_model_calls");
    } else if (handler_require_safe(&shim.pe->running)) {
        /* Just after the event, and before any that it sends. */
        tw_event_sig *sig = &trigger->sig_at;
        *sig = tw_now_sig(lp);
        if (sig->tie_lineage_length < MAX_TIE_CHAIN)
            sig->event_tiebreaker[sig->tie_lineage_length++] = 0;
        hook.asked = true;
    }
}

/* Only an event that is safe makes a request, so there is none to take back. */
void tw_trigger_gvt_hook_now_rev(tw_lp *lp)
{
    (void)lp;
}

/* ---- Calling the hook */

/* Nothing that the hook sends or puts back may lie before `now`. */
static void call_hook(const tw_event_sig *gvt, bool past_end, double now)
{
    g_tw_pe->GVT_sig = *gvt;
    if (trigger->status == GVT_HOOK_STATUS_timestamp)
        trigger->status = GVT_HOOK_STATUS_disabled;
    if (trigger->status == GVT_HOOK_STATUS_model_call)
        trigger->sig_at = g_tw_max_sig;
    if (shim.optimistic)
        handlers_mend_clocks();
    pending_open(now);
    if (g_tw_gvt_hook)
        g_tw_gvt_hook(g_tw_pe, past_end);
    pending_close();
}

/* As in ROSS, one event runs between any two calls, and an empty queue calls it one last time. */
static void between_sequential_events(double now)
{
    if (trigger->status == GVT_HOOK_STATUS_every_n_gvt) {
        tw_warning(TW_LOC, "a sequential run has no GVT rounds, so the GVT hook is not called");
        trigger->status = GVT_HOOK_STATUS_disabled;
    }
    const struct event *next = pe_next_event(shim.pe);
    const double time = next ? next->key.time : TW_STIME_MAX;
    const bool reached =
        trigger->status == GVT_HOOK_STATUS_timestamp &&
        (!next ||
         (time >= trigger->sig_at.recv_ts &&
          tw_event_sig_compare_ptr(&trigger->sig_at, tw_pq_minimum_sig_ptr(g_tw_pe->pq)) <= 0));
    if (reached || hook.asked) {
        hook.asked = false;
        call_hook(&trigger->sig_at, time > g_tw_ts_end, now);
    }
}

/* In a parallel run the event that asks lies at GVT, and no later one can commit before the other
 * ranks have heard of the pause. */
void hooks_after_event(double now)
{
    if (!shim_is_parallel() && g_tw_gvt_hook)
        between_sequential_events(now);
    else if (shim_is_parallel() && hook.asked)
        ask_for_pause(now);
}

void hooks_start(void)
{
    const tw_synch protocol = g_tw_synchronization_protocol;
    hook.started = true;
    schedule();
    if (!g_tw_gvt_hook || !trigger->status)
        return;
    if (protocol == OPTIMISTIC_DEBUG)
        printf("Warning: --synch=4 does not call the GVT hook.\n");
    else if (!shim_is_parallel())
        between_sequential_events(0);
    else if (protocol == CONSERVATIVE && trigger->status == GVT_HOOK_STATUS_model_call &&
             !g_tw_mynode)
        printf("Warning: tw_trigger_gvt_hook_now does nothing in a conservative run.\n");
}

static void keep_later(struct buffer *value, const void *other, size_t size, const void *order)
{
    struct long_key theirs;
    memcpy(&theirs, other, sizeof theirs);
    if (key_before(order, (const struct key *)(void *)value->bytes, &theirs.key))
        buffer_set(value, other, size);
}

/* This pause falls within an instant, where GVT stays as it was. A rank that slept may not know how
 * far that is, and would undo events whose consequences are committed. */
static void catch_up_with_gvt_together(struct pe *pe)
{
    struct buffer latest = {0};
    buffer_set(&latest, &pe->gvt, sizeof pe->gvt);
    collective_reduce(pe->net, &latest, keep_later, &pe->order);
    memcpy(&pe->gvt, latest.bytes, sizeof pe->gvt);
    buffer_destroy(&latest);
    fossil_collect(pe, &pe->gvt.key);
}

void hooks_on_round(struct run *run, unsigned rounds)
{
    if (trigger->status == GVT_HOOK_STATUS_model_call && isfinite(run->gvt.result.pause_time) &&
        run->pe.gvt.key.time >= run->until && !run->gvt.result.failed)
        catch_up_with_gvt_together(&run->pe);
    if (trigger->status != GVT_HOOK_STATUS_every_n_gvt)
        return;
    /* A rank that slept through the round leaves the asking to those that did not. */
    if (hook.rounds_left == rounds)
        ask_for_pause(soonest_after(run->pe.gvt.key.time));
    hook.rounds_left -= MIN(rounds, hook.rounds_left);
}

/* Of the first pending event on any rank, as the latest GVT round found it. */
static tw_event_sig lowest_sig(void)
{
    return tiebreak_sig_of(&shim.sim->run.gvt.result.lowest.key);
}

/* A pause falls between two instants, and a signature may lie within one. The events of that
 * instant which come before it run here, one for each GVT round. */
static void step_to_trigger_together(void)
{
    struct run *run = &shim.sim->run;
    const struct key start = run->pe.gvt.key;
    for (tw_event_sig next = lowest_sig();
         !run->gvt.result.failed && tw_event_sig_compare_ptr(&next, &trigger->sig_at) < 0 &&
         next.recv_ts == start.time;
         next = lowest_sig()) {
        key_copy(&run->pe.order, &run->pe.gvt, &run->gvt.result.lowest.key);
        if (run->gvt.result.holder == run->pe.net->rank)
            execute_safe(&run->pe, pe_next_event(&run->pe));
        gvt_drain_together(&run->gvt, NULL);
    }
    run->pe.gvt.key = start;
}

/* One rank at most has asked, since only one event lies at GVT. */
static void answer_request_together(double now)
{
    struct buffer request = {0};
    if (hook.asked)
        buffer_set(&request, &trigger->sig_at, sizeof trigger->sig_at);
    hook.asked = false;
    collective_gather_everywhere(shim.pe->net, &request);
    if (request.size) {
        memcpy(&trigger->sig_at, request.bytes, sizeof trigger->sig_at);
        /* The hook may send events for this instant that come before the one that asked. */
        shim.pe->gvt.key = key_at_start_of(now);
        call_hook(&trigger->sig_at, false, now);
    }
    buffer_destroy(&request);
}

void hooks_in_pause(ebb_sim *sim, void *shared)
{
    (void)shared;
    const double now = sim->run.pe.gvt.key.time;
    const tw_event_sig lowest = lowest_sig();
    outbox_close();
    if (!shim_is_parallel())
        return;
    if (trigger->status == GVT_HOOK_STATUS_model_call) {
        answer_request_together(now);
    } else if (trigger->status == GVT_HOOK_STATUS_timestamp && trigger->sig_at.recv_ts <= now) {
        step_to_trigger_together();
        call_hook(&trigger->sig_at, false, now);
    } else if (trigger->status == GVT_HOOK_STATUS_every_n_gvt && !hook.rounds_left &&
               lowest.recv_ts < sim->run.end) {
        hook.rounds_left = (unsigned)trigger->every_n_gvt.nums;
        call_hook(&lowest, false, now);
    }
}

void hooks_finish(void)
{
    const double now = shim.pe->gvt.key.time;
    hook.started = false;
    outbox_close();
    if (!shim_is_parallel())
        return;
    if (trigger->status == GVT_HOOK_STATUS_model_call)
        answer_request_together(now);
    if (trigger->status == GVT_HOOK_STATUS_model_call ||
        (trigger->status == GVT_HOOK_STATUS_every_n_gvt && !hook.rounds_left)) {
        call_hook(&g_tw_max_sig, true, now);
        return;
    }
    /* ROSS stops once GVT is beyond the end, so a call at the very end can be followed by one. */
    for (int calls = 0; calls < 2 && trigger->status == GVT_HOOK_STATUS_timestamp; calls++) {
        call_hook(&trigger->sig_at, true, now);
        if (g_tw_pe->GVT > g_tw_ts_end)
            break;
    }
}

/* A pause has undone all speculation already. What remains is to deliver what the hook has sent,
 * and to find the new GVT. */
void tw_scheduler_rollback_and_cancel_events_pe(tw_pe *pe)
{
    pending_deliver("tw_scheduler_rollback_and_cancel_events_pe");
    gvt_drain_together(&shim.sim->run.gvt, NULL);
    pe->GVT_sig = lowest_sig();
    if (trigger->status && tw_event_sig_compare_ptr(&trigger->sig_at, &pe->GVT_sig) < 0)
        pe->GVT_sig = trigger->sig_at;
    g_tw_gvt_done++;
}

void tw_gvt_force_update(void)
{
}

void tw_gvt_force_update_realtime(void)
{
}
