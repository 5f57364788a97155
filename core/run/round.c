#include "run/round.h"

#include "base/format.h"
#include "kernel/commit.h"
#include "kernel/safe_bound.h"

#include <inttypes.h>
#include <math.h>

/* One endless chain soon reaches DEPTH_LIMIT, but thousands side by side would take days to.
 * So a run also fails when it is this deep into one instant that has had this many events,
 * or that still goes on this long after the run was told to stop. */
enum {
    SECONDS_TO_FINISH_AN_INSTANT = 1,
    SUSPECT_DEPTH = 1000,
    SUSPECT_EVENTS = 50000000,
    SUSPECT_EVENTS_AN_LP = 100
};

/* A tenth of a second or so: soon enough for someone who is watching. */
enum { TICKS_BETWEEN_OUTPUT = 250000000 };

void round_note_stray_call(struct run *run)
{
    if (likely(!atomic_load_explicit(&run->stray_call, memory_order_relaxed)))
        return;
    struct buffer *text = pe_fail(&run->pe, &run->pe.gvt.key);
    if (text)
        buffer_printf(text,
                      "an LP's handler calls a sum, a gather or a visit, which all ranks must "
                      "make together; call it in setup, a pause or report, or use ebb_tally");
}

void round_prepare(struct run *run)
{
    round_note_stray_call(run);
    unsigned alarms = 0;
    if (run->signalled && *run->signalled)
        alarms |= ALARM_SIGNAL;
    if (isfinite(run->settings.deadline) && host_seconds() >= run->settings.deadline)
        alarms |= ALARM_WALL_TIME;
    if (run_is_over_cap(run))
        alarms |= ALARM_MEMORY;
    if (run->pause_wanted && !run->pause_agreed)
        alarms |= ALARM_PAUSE;
    run->gvt.piggyback.alarms = alarms;
    run->gvt.until = run->until;

    const struct output *output = &run->services.output;
    run->gvt.piggyback.output_due =
        output->waiting.size && (output_is_full(output) ||
                                 net_ticks(run->pe.net) - run->last_output > TICKS_BETWEEN_OUTPUT);
}

static double find_safe_limit(struct run *run)
{
    const struct pe *pe = &run->pe;
    const struct gvt_value *value = &run->gvt.result;
    if (pe->net->ranks == 1 || !(run->signalled || isfinite(run->settings.deadline)))
        return value->earliest_in_flight;
    const struct pace_sample now = {pe->gvt.key.time, pe->stopwatch.since, value->committed};
    return MIN(value->earliest_in_flight, pace_reach(&run->pace, now, pe->net->ranks));
}

void round_move_gvt(struct run *run)
{
    struct pe *pe = &run->pe;
    const struct gvt_value *value = &run->gvt.result;
    pe->stop_time = MIN(pe->stop_time, value->stop_time);
    if (value->stop_time < run->end) {
        run->end = value->stop_time;
        run->until = MIN(run->until, run->end);
        run->stop = STOP_MODEL;
    }
    if (isfinite(value->pause_time)) {
        pauses_add_agreed(&run->pauses, value->pause_time);
        run->until = MIN(run->until, value->pause_time);
        pe->pause_time = pe->pause_time == value->pause_time ? INFINITY : pe->pause_time;
    }
    const struct key until = key_at_start_of(run->until);
    const struct key *gvt = value->lowest.key.time < until.time ? &value->lowest.key : &until;
    if (gvt->time > pe->gvt.key.time)
        run->committed_before_instant = value->committed;
    /* Only an error, raised by a commit handler, can lie below the GVT that was. */
    if (key_before(&pe->order, &pe->gvt.key, gvt))
        key_copy(&pe->order, &pe->gvt, gvt);
    run->safe_limit = find_safe_limit(run);
    safe_bound_follow_gvt(pe, run->safe_limit);
    pe_set_horizon(pe, run->until);
}

static void watch_for_endless_instant(struct run *run)
{
    struct pe *pe = &run->pe;
    const struct gvt_value *value = &run->gvt.result;
    const uint64_t events = value->committed - run->committed_before_instant;
    if (key_depth(&pe->gvt.key) < SUSPECT_DEPTH)
        return;
    const bool overdue =
        run->cut_at > 0 && host_seconds() > run->cut_at + SECONDS_TO_FINISH_AN_INSTANT;
    if (!overdue && events < SUSPECT_EVENTS + SUSPECT_EVENTS_AN_LP * pe->lp_table.total)
        return;
    struct buffer *text = pe_fail(pe, &pe->gvt.key);
    if (text)
        buffer_printf(text,
                      "time has stood at %s for %s events, in zero-delay chains %s links long "
                      "(the last sent by LP %" PRIu64 "), so this looks like an endless loop; "
                      "give one send in the loop a delay that changes the time",
                      format_real(pe->gvt.key.time).text, format_count(events).text,
                      format_count(key_depth(&pe->gvt.key)).text, key_sender(&pe->gvt.key));
}

static void write_output(struct run *run)
{
    struct pe *pe = &run->pe;
    pe_switch_to(pe, ACTIVITY_COMMIT);
    /* The GVT value cannot know of an error from the commit that followed it. */
    if (collective_any(pe->net,
                       pe->has_error && key_before(&pe->order, &pe->error_key.key, &pe->gvt.key)))
        return;
    output_flush_together(pe, &pe->gvt.key);
    run->last_output = net_ticks(pe->net);
    /* What is left lies above GVT, and more of it must wait for the other ranks. */
    if (output_is_full(&pe->services->output))
        safe_bound_limit(pe, 0);
}

bool round_conclude(struct run *run)
{
    const struct gvt_value *value = &run->gvt.result;
    run->rounds += 1 + run->gvt.rounds_missed;
    run->rounds_missed += run->gvt.rounds_missed;
    round_move_gvt(run);
    if (run->pe.uncommitted) {
        pe_switch_to(&run->pe, ACTIVITY_COMMIT);
        fossil_collect(&run->pe, &run->pe.gvt.key);
    }
    if (run->pe.group_lookahead > run->pe.lookahead && !value->failed)
        safe_bound_use_group_lookahead(&run->pe, run->safe_limit);
    watch_for_endless_instant(run);
    for (size_t i = 0; i < run->observer_count; i++)
        run->observers[i].on_round(run, run->observers[i].context);
    if (value->piggyback.output_due && !value->failed)
        write_output(run);
    return !value->failed && !value->piggyback.alarms && run->pe.gvt.key.time < run->until;
}
