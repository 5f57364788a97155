#include "run/run.h"

#include "base/format.h"
#include "base/memory.h"
#include "kernel/rollback.h"
#include "run/round.h"
#include "run/visit.h"
#include "services/runtime.h"
#include "services/state_saving.h"

#include <assert.h>
#include <math.h>
#include <stdlib.h>

/* Of a rank's share of the host's memory. The rest is for the model, for MPI, and for slack. */
static const double DEFAULT_CAP = 0.8;
void run_init(struct run *run, struct net *net, const struct settings *settings)
{
    *run =
        (struct run){.settings = *settings,
                     .end = settings->end,
                     .gvt = {.pe = &run->pe, .host_reduce = {.net = net, .order = &run->pe.order}}};
    pe_init(&run->pe, net, settings->seed, settings->tiered_queue);
    services_attach(&run->services, &run->pe);
    run->services.measuring = settings->measuring;
    run->pe.dropped_from = settings->end;
    if (settings->chaos) {
        run->chaos_rng = hash_pair((uint64_t)net->rank, settings->chaos_seed);
        net_start_delaying(net, settings->chaos_seed);
    }
}

void run_destroy(struct run *run)
{
    if (run->scheduler_state)
        run->settings.scheduler->destroy(run->scheduler_state);
    services_destroy(&run->pe);
    pe_destroy(&run->pe);
    buffer_destroy(&run->gvt.packed);
    buffer_destroy(&run->mode_changes);
    buffer_destroy(&run->rank_changes);
    pauses_clear(&run->pauses);
}

void run_enter_thread(struct run *run, struct pe *pe)
{
    runtime_enter_thread(pe);
    if (run->on_thread)
        run->on_thread(pe);
}

void run_add_observer(struct run *run, struct observer observer)
{
    assert(run->observer_count < MOST_OBSERVERS);
    run->observers[run->observer_count++] = observer;
}

static void stop_for_error(struct run *run)
{
    run->stop = STOP_ERROR;
    run->pe.has_error = true;
    run->pe.error_key.key = key_at_start_of(-INFINITY);
}

bool run_adopt_error_together(struct run *run)
{
    struct pe *pe = &run->pe;
    if (run->gvt.result.failed && run->stop != STOP_ERROR) {
        if (run->gvt.result.holder != pe->net->rank)
            buffer_clear(&pe->error_text);
        collective_first_text(pe->net, &pe->error_text);
        stop_for_error(run);
    }
    return run->stop == STOP_ERROR;
}

static void fail_for_calls(struct run *run, unsigned calls)
{
    static const char *const names[] = {
        "ebb_sum",       "ebb_sum_integers", "ebb_gather", "ebb_visit",   "ebb_run",
        "ebb_run_until", "ebb_mark",         "ebb_rewind", "ebb_destroy", "ebb_share_input"};
    struct buffer *text = &run->pe.error_text;
    buffer_clear(text);
    for (size_t i = 0; i < COUNT_OF(names); i++)
        if (calls & (unsigned)JOINT_SUM << i)
            buffer_printf(text, "%s %s", text->size ? ", some" : "some ranks call", names[i]);
    buffer_printf(text, "%s; all ranks must make the same such calls, in the same order",
                  calls & JOINT_OF_KERNEL ? ", and others do not" : "");
    stop_for_error(run);
}

unsigned run_meet_together(struct run *run, enum joint_call call)
{
    if (run->stop == STOP_ERROR)
        return call;
    const struct key never = key_at_start_of(INFINITY);
    run->gvt.piggyback.calls = (uint16_t)call;
    gvt_drain_together(&run->gvt, &never);
    run->gvt.piggyback.calls = 0;
    /* A rank that has failed may well leave out a call, so its error comes first. */
    const unsigned calls = run->gvt.result.piggyback.calls;
    if (!run_adopt_error_together(run) && calls != call)
        fail_for_calls(run, calls);
    return calls;
}

bool run_agree_on_error(struct run *run)
{
    run_meet_together(run, JOINT_OF_KERNEL);
    return run->stop == STOP_ERROR;
}

static void budget_memory(struct run *run)
{
    struct pe *pe = &run->pe;
    const double share = (double)host_memory_share(pe->net->ranks_on_host);
    const double for_lps = (double)lp_table_plan(&pe->lp_table);
    if (for_lps > share)
        pe_fail_for_lps(pe, pe->lp_table.count, for_lps, share);
    const size_t spare = (size_t)(DEFAULT_CAP * fmax(share - for_lps, 0));
    pe->memory_cap = run->settings.memory ? run->settings.memory : spare;
    /* Where speculation or a rank that is ahead may be what fills memory, being over the cap is no
     * proof of need. */
    pe->overdraft_limit =
        run->settings.scheduler->undoes || pe->net->ranks > 1 ? pe->memory_cap : 0;
}

void run_lay_out_together(struct run *run)
{
    struct pe *pe = &run->pe;
    budget_memory(run);
    if (run_agree_on_error(run))
        return;
    lp_table_build(&pe->lp_table, run->settings.seed);
    services_choose_handlers(pe, run->settings.scheduler->undoes && !run_is_folded(run));
    tuner_init(&run->tuner, pe, run->settings.knobs);
}

static void note_ranks_at_work(struct run *run)
{
    const struct pe *pe = &run->pe;
    struct buffer *changes = &run->rank_changes;
    const int at_work = pe->mapping.placement.at_work;
    if (!changes->size ||
        ((struct rank_change *)(changes->bytes + changes->size))[-1].at_work != at_work)
        *(struct rank_change *)buffer_extend(changes, sizeof(struct rank_change)) =
            (struct rank_change){pe->gvt.key.time, stopwatch_outside_pauses(&pe->stopwatch),
                                 at_work};
}

void run_note_placement(struct run *run)
{
    services_choose_handlers(&run->pe, run->settings.scheduler->undoes && !run_is_folded(run));
    tuner_note_new_lps(&run->tuner, &run->gvt);
    note_ranks_at_work(run);
}

void run_note_mode(struct run *run)
{
    struct buffer *changes = &run->mode_changes;
    if (changes->size &&
        ((struct mode_change *)(changes->bytes + changes->size))[-1].races == run->races)
        return;
    /* Its padding travels too. */
    struct mode_change *change = memset(buffer_extend(changes, sizeof *change), 0, sizeof *change);
    change->time = run->pe.gvt.key.time;
    change->rank = run->pe.net->rank;
    change->races = run->races;
}

void run_clear_lps(struct run *run)
{
    struct pe *pe = &run->pe;
    services_clear(pe);
    uint64_t fingerprint = 0;
    struct buffer error = {0};
    mapping_claim(&pe->mapping, pe->net->rank, &pe->lp_table, &fingerprint, &error);
    buffer_destroy(&error);
    lp_table_plan(&pe->lp_table);
    lp_table_build(&pe->lp_table, run->settings.seed);
    tuner_init(&run->tuner, pe, run->settings.knobs);
    run_note_placement(run);
}

void run_start_together(struct run *run, bool with_init)
{
    struct pe *pe = &run->pe;
    if (with_init)
        visit_init_together(run);
    /* This also lets the queue sort out the first events before the clock starts. */
    gvt_drain_together(&run->gvt, NULL);
    pe->stopwatch = (struct stopwatch){.since = net_ticks(pe->net)};
    note_ranks_at_work(run);
}

/* Gives back all speculation, on all ranks, and empties the channels. */
static void quiesce(struct run *run)
{
    rollback_everything(&run->pe);
    pe_switch_to(&run->pe, ACTIVITY_GVT);
    run->gvt.waiting = ACTIVITY_GVT;
    run->pe.running.key = NULL;
    gvt_drain_together(&run->gvt, NULL);
    round_move_gvt(run);
    output_flush_together(&run->pe,
                          run->gvt.result.failed ? &run->gvt.result.lowest.key : &run->pe.gvt.key);
}

/* After quiescing. The instant at GVT is finished first, so a run that stops there equals one with
 * that end time. */
static double earliest_pause(const struct run *run)
{
    return nextafter(fmax(run->pe.gvt.key.time, run->gvt.result.latest), INFINITY);
}

static void pause_soon(struct run *run)
{
    run->caller_pause = MIN(run->caller_pause, earliest_pause(run));
    run->pause_agreed = true;
}

/* What is left after quiescing must fit if a sequential run would hold it too. That is not so while
 * some ranks have committed safe events ahead of the others, so the others first catch up. */
static void relieve_memory(struct run *run)
{
    struct pe *pe = &run->pe;
    services_relieve_memory(pe);
    pe_shrink(pe);
    tuner_note_shortage(&run->tuner);
    if (!collective_any(pe->net, pe->pool.used > pe->memory_cap))
        return;
    if (pe->net->ranks > 1 && run->gvt.result.latest >= pe->gvt.key.time && run->recount_at == 0)
        run->recount_at = earliest_pause(run);
    if (!mapping_is_at_home(&pe->mapping)) {
        run->must_go_home = true;
        pause_soon(run);
    }
    struct buffer *text = run_is_over_cap(run) ? pe_fail(pe, &pe->gvt.key) : NULL;
    if (text)
        pe_describe_shortage(pe, text);
}

static void cut_short(struct run *run, unsigned alarms)
{
    const double end = earliest_pause(run);
    if (end < run->end) {
        run->end = end;
        run->stop = alarms & ALARM_SIGNAL ? STOP_SIGNAL : STOP_WALL_TIME;
    }
    run->cut_at = host_seconds();
    run->signalled = NULL;
    run->settings.deadline = INFINITY;
}

/* Runs the scheduler as far as `until` or an alarm, and deals with the alarm. */
static void run_segment(struct run *run)
{
    pauses_agree_together(&run->pauses, run->pe.net);
    run->until = MIN(MIN(pauses_next(&run->pauses), run->caller_pause), run->end);
    if (run->recount_at > 0)
        run->until = MIN(run->until, run->recount_at);
    quiesce(run);
    if (run_adopt_error_together(run))
        return;
    run->in_handlers = true;
    run->settings.scheduler->run(run);
    run->in_handlers = false;
    round_note_stray_call(run);
    net_note_work(run->pe.net);
    const unsigned alarms = run->gvt.result.piggyback.alarms;
    quiesce(run);
    if (run_adopt_error_together(run))
        return;
    const bool recount = run->recount_at > 0 && run->pe.gvt.key.time >= run->recount_at;
    if (recount)
        run->recount_at = 0;
    if (recount || alarms & ALARM_MEMORY)
        relieve_memory(run);
    if (alarms & (ALARM_SIGNAL | ALARM_WALL_TIME))
        cut_short(run, alarms);
    if (alarms & ALARM_PAUSE)
        pause_soon(run);
}

bool run_until_together(struct run *run, double time)
{
    run->caller_pause = time;
    while (run->stop != STOP_ERROR) {
        run_segment(run);
        pe_switch_to(&run->pe, ACTIVITY_PAUSE);
        const double now = run->pe.gvt.key.time;
        if (run->stop == STOP_ERROR)
            break;
        if (now >= run->end) {
            run->exhausted = isinf(run->gvt.result.lowest.key.time) && !run->gvt.result.past_end;
            if (run->exhausted && run->stop != STOP_MODEL)
                run->stop = STOP_EMPTY;
            break;
        }
        if (now >= run->caller_pause) {
            run->pause_wanted = run->pause_agreed = false;
            return true;
        }
        if (now >= pauses_next(&run->pauses)) {
            pauses_remove_next(&run->pauses);
            state_saving_expire(&run->pe);
            run->on_pause(run->pause_context);
            /* A rank that left the hook early meets the others here, in whatever they call. */
            run_agree_on_error(run);
        }
    }
    return false;
}

double run_next_time_together(struct run *run)
{
    pauses_agree_together(&run->pauses, run->pe.net);
    gvt_drain_together(&run->gvt, NULL);
    return MIN(run->gvt.result.lowest.key.time, pauses_next(&run->pauses));
}

void run_make_room_for_visit(struct run *run)
{
    /* Making room walks every LP and event, and a model may visit in each of many pauses. */
    if (run->pe.pool.used <= run->pe.memory_cap / 16)
        return;
    if (run->settings.scheduler->undoes && run->stop != STOP_ERROR) {
        services_relieve_memory(&run->pe);
        pe_shrink(&run->pe);
    }
}

void run_reopen(struct run *run)
{
    struct pe *pe = &run->pe;
    const double now = run_now(run);
    if (now >= pe->gvt.key.time)
        return;
    pe->gvt.key = key_at_start_of(now);
    run->exhausted = false;
    if (run->stop == STOP_EMPTY)
        run->stop = STOP_END;
}

void run_start_again_at(struct run *run, double time)
{
    run->pe.gvt.key = key_at_start_of(time);
    run->end = run->settings.end;
    run->stop = STOP_END;
    run->exhausted = false;
    pauses_clear(&run->pauses);
    run->recount_at = 0;
    run->pe.pause_time = INFINITY;
    run->cut_at = 0;
    run->committed_before_instant = 0;
    buffer_clear(&run->mode_changes);
    buffer_clear(&run->rank_changes);
    run->must_go_home = false;
}

void run_print_warnings_together(struct run *run)
{
    struct pe *pe = &run->pe;
    bool any = false;
    for (int i = 0; i < WARNINGS; i++)
        any |= pe->warnings[i].size > 0;
    any = collective_any(pe->net, any);
    for (int i = 0; any && i < WARNINGS; i++) {
        collective_first_text(pe->net, &pe->warnings[i]);
        if (pe->warnings[i].size && pe->net->rank == 0)
            fprintf(stderr, "ebb: warning: %s\n", pe->warnings[i].bytes);
        pe->warned |= (pe->warnings[i].size ? 1U : 0) << i;
        buffer_clear(&pe->warnings[i]);
    }
}

double run_now(const struct run *run)
{
    /* A stop with no lookahead ends the run just after its own time. */
    const double gvt = run->pe.gvt.key.time;
    if (run->stop == STOP_MODEL && run->pe.group_lookahead == 0 && gvt == run->end)
        return nextafter(gvt, 0);
    return run->exhausted ? run->gvt.result.latest : gvt;
}
