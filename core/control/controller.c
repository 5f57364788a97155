#include "control/controller.h"

#include "base/memory.h"
#include "control/migration.h"
#include "control/planner.h"
#include "control/policy.h"
#include "services/packing.h"
#include "services/state_saving.h"

#include <math.h>
#include <stdlib.h>

const ebb_option CONTROL_OPTIONS[] = {
    {"balance", EBB_CHOICE, "auto", "move LPs between ranks, and onto fewer where that is faster",
     .choices = "auto|off"},
    {0},
};

enum {
    PERIOD_OVER_REVIEW = 200, /* a review wakes every rank, and waits for it */
    FEWEST_EVENTS_PER_RANK =
        128, /* that is busy, in a period, unless that takes longer than this: */
    MOST_TICKS_PER_PERIOD = 600000000,
    FEWEST_ROUNDS_PER_PERIOD = 2,
    ROUNDS_PER_CALM_PERIOD = 32, /* so that idle ranks sleep through most */
    SAMPLED_EVENTS_PER_GROUP = 8,
    FEWEST_SAMPLED = 1 << 9,
    USUALLY_SAMPLED = 1 << 12, /* unless the groups are few, or many */
    MOST_SAMPLED = 1 << 19,
    TICKS_TO_MOVE_AN_ITEM = 300, /* an LP or an event, beside a tick for each byte */
    CHAOS_ROUNDS_FOLDED = 3,
};

/* Which ranks race. A busy one commits more than its share. */
enum racing_plan { RACING_NONE, RACING_ALL, RACING_BUSY, RACING_PLANS };

/* One rank's counters, or what they have gained, or the sum of that over ranks. */
struct load {
    uint64_t ticks, review_ticks, most_work; /* the most of any rank */
    uint64_t committed, executed, remote, event_ticks, history_ticks;
    uint64_t pending, volume, cores, sampled;
};

struct controller {
    struct run *run;
    struct load start; /* of the period, on this rank */
    uint64_t last_review, review_ticks;
    struct traffic_sample sample;
    struct buffer traffic;
    bool raced_before;

    /* The rest is the same on all ranks. */
    struct policy policy;
    bool may_move;
    uint64_t start_round, period_ticks, least_review_ticks;
    double start_gvt;
    enum action due; /* in the next pause */
    struct placement before_trial;
    enum racing_plan racing, racing_on_trial, last_racing_tried;
    uint64_t chaos_round;
};

/* ---- Measuring */

static struct load counters_of(const struct pe *pe)
{
    const uint64_t *ticks = pe->stopwatch.ticks;
    return (struct load){
        .ticks = stopwatch_outside_pauses(&pe->stopwatch),
        /* Commits come in lumps. What is undone later is taken off then. */
        .committed = pe->counts.committed + pe->uncommitted,
        .executed = pe_executed(pe),
        .remote = pe->counts.remote,
        .event_ticks = ticks[ACTIVITY_EVENTS] - pe->counts.snapshot_ticks,
        .history_ticks = ticks[ACTIVITY_ROLLBACK] + ticks[ACTIVITY_COMMIT],
    };
}

static struct load own_load(const struct controller *controller)
{
    const struct pe *pe = &controller->run->pe;
    const struct load now = counters_of(pe), *start = &controller->start;
    const struct topology *topology = pe->net->transport ? &pe->net->transport->topology : NULL;
    struct load load = {
        .ticks = now.ticks - start->ticks,
        .review_ticks = controller->review_ticks,
        .committed = (uint64_t)MAX((int64_t)(now.committed - start->committed), 0),
        .executed = now.executed - start->executed,
        .remote = now.remote - start->remote,
        .event_ticks = (uint64_t)MAX((int64_t)(now.event_ticks - start->event_ticks), 0),
        .history_ticks = now.history_ticks - start->history_ticks,
        .pending = queue_count(&pe->queue) - pe->dead,
        .volume =
            pe->lp_table.count * (TICKS_TO_MOVE_AN_ITEM + pe->lp_table.stride) + pe->pool.used,
        .cores = !topology || topology->own.local_rank < MAX(topology->cores, 1),
        .sampled = MIN(controller->sample.count, controller->sample.capacity),
    };
    load.volume += load.pending * TICKS_TO_MOVE_AN_ITEM;
    load.most_work = (uint64_t)((double)load.event_ticks * (double)load.committed /
                                (double)MAX(load.executed, MAX(load.committed, 1)));
    return load;
}

static void add_loads(struct buffer *value, const void *other, size_t size, const void *context)
{
    (void)size, (void)context;
    uint64_t *sums = (uint64_t *)value->bytes;
    const uint64_t *terms = other;
    for (size_t i = 0; i < sizeof(struct load) / sizeof *sums; i++)
        sums[i] = i < offsetof(struct load, committed) / sizeof *sums ? MAX(sums[i], terms[i])
                                                                      : sums[i] + terms[i];
}

static struct load add_up_together(struct net *net, struct load load)
{
    struct buffer value = {0};
    buffer_set(&value, &load, sizeof load);
    collective_reduce(net, &value, add_loads, NULL);
    memcpy(&load, value.bytes, sizeof load);
    buffer_destroy(&value);
    return load;
}

static bool is_calm(const struct controller *controller)
{
    return controller->policy.phase == PHASE_WATCH && controller->policy.periods > 4;
}

static void start_period(struct controller *controller)
{
    const struct run *run = controller->run;
    controller->start = counters_of(&run->pe);
    controller->last_review = controller->start.ticks;
    controller->start_round = run->rounds;
    controller->start_gvt = run->pe.gvt.key.time;
    const double ticks = policy_period_ticks(&controller->policy);

    controller->period_ticks =
        MAX((uint64_t)ticks,
            controller->least_review_ticks * (is_calm(controller) ? PERIOD_OVER_REVIEW : 4));
}

static struct period period_of(const struct controller *controller, const struct load *all)
{
    const struct run *run = controller->run;
    const double gvt = run->pe.gvt.key.time;
    return (struct period){
        .ticks = (double)all->ticks + 1,
        .committed = (double)all->committed,
        .executed = (double)all->executed,
        .remote = (double)MIN(all->remote, all->committed),
        .event_ticks = (double)all->event_ticks,
        .history_ticks = (double)all->history_ticks,
        .most_work = (double)all->most_work,
        .advance = gvt - controller->start_gvt,
        .time_left = run->end - gvt,
        .pending = (double)all->pending,
        .move_ticks = (double)all->volume,
    };
}

/* ---- Acting */

static size_t sample_size(const struct controller *controller)
{
    const size_t least =
        SAMPLED_EVENTS_PER_GROUP * (size_t)mapping_bins(&controller->run->pe.mapping);
    return MIN(MAX(least, CLAMP(4 * least, FEWEST_SAMPLED, USUALLY_SAMPLED)), MOST_SAMPLED);
}

static void change_racing(struct controller *controller, enum action action, bool is_busy)
{
    struct run *run = controller->run;
    if (action == ACTION_TAKE_BACK) {
        controller->racing_on_trial = controller->racing;
        run->races = controller->raced_before;
        return;
    }
    /* A rank on its own is never busier than the rest. */
    const int plans = run->pe.net->ranks > 1 ? RACING_PLANS : RACING_BUSY;
    enum racing_plan plan = controller->last_racing_tried;
    do
        plan = (enum racing_plan)((plan + 1) % plans);
    while (plan == controller->racing);
    controller->racing_on_trial = controller->last_racing_tried = plan;
    controller->raced_before = run->races;
    run->races = plan == RACING_ALL || (plan == RACING_BUSY && is_busy);
}

static void obey(struct controller *controller, enum action action, bool is_busy)
{
    struct run *run = controller->run;
    struct policy *policy = &controller->policy;
    const enum change change = policy->trial.change;
    if (action == ACTION_SAMPLE) {
        const size_t capacity =
            MIN(sample_size(controller), 2 * sample_size(controller) / (size_t)policy->at_work + 1);
        traffic_start(&controller->sample, &run->pe, run->pe.lp_table.count ? capacity : 0);
    } else if (action && change <= CHANGE_SPREAD) {
        traffic_stop(&controller->sample, &run->pe, &controller->traffic);
        controller->due = action;
    } else if (action) {
        if (change == CHANGE_LAZY)
            tuner_toggle_laziness(&run->tuner);
        else
            change_racing(controller, action, is_busy);
        policy_note_done(policy, action, true, policy->at_work, 0);
    }
    if (policy->phase == PHASE_WATCH && controller->racing != controller->racing_on_trial) {
        controller->racing = controller->racing_on_trial;
        run_note_mode(run);
    }
}

static void review_together(struct controller *controller)
{
    struct run *run = controller->run;
    struct net *net = run->pe.net;
    /* The others may have a batch to finish. */
    pe_switch_to(&run->pe, run->gvt.waiting);
    const uint64_t start = net_ticks(net);
    const struct load own = own_load(controller), all = add_up_together(net, own);
    controller->review_ticks = net_ticks(net) - start;
    controller->last_review = counters_of(&run->pe).ticks;
    /* The least, since one that waits for a slow event says nothing of the next. */
    if (all.review_ticks)
        controller->least_review_ticks =
            controller->least_review_ticks
                ? MIN(all.review_ticks,
                      controller->least_review_ticks + controller->least_review_ticks / 8)
                : all.review_ticks;
    const uint64_t busy_ranks = 1 + all.event_ticks / (all.ticks + 1);
    const bool is_telling = all.committed >= FEWEST_EVENTS_PER_RANK * busy_ranks &&
                            run->rounds >= controller->start_round + FEWEST_ROUNDS_PER_PERIOD;
    if (!is_telling && all.ticks < MOST_TICKS_PER_PERIOD) {
        controller->period_ticks = all.ticks;
        return;
    }
    controller->policy.cores = (int)all.cores;
    const struct period period = period_of(controller, &all);
    const enum action action =
        policy_review(&controller->policy, &period, all.sampled >= sample_size(controller) * 3 / 4);
    obey(controller, action, 4 * own.committed * (uint64_t)net->ranks > 5 * all.committed);
    start_period(controller);
}

static bool review_is_due(const struct controller *controller)
{
    const struct run *run = controller->run;
    if (run->settings.chaos)
        return run->rounds + 1 >= controller->chaos_round;
    const uint64_t ticks = stopwatch_outside_pauses(&run->pe.stopwatch) - controller->last_review;
    const bool can_wait =
        is_calm(controller) && run->rounds < controller->start_round + ROUNDS_PER_CALM_PERIOD;
    return ticks > controller->period_ticks * (can_wait ? 3 : 1);
}

static void on_round(struct run *run, void *context)
{
    struct controller *controller = context;
    const bool chaos = run->settings.chaos;
    if (run->gvt.result.piggyback.review_due && !controller->due && !run->gvt.result.failed) {
        if (chaos)
            controller->due = ACTION_CHANGE;
        else
            review_together(controller);
    }
    run->pause_wanted |= controller->due != ACTION_NONE;
    run->gvt.piggyback.review_due = !controller->due && review_is_due(controller);
}

/* For --chaos: a few runs of groups go to random ranks, and now and then all go to fewer. */
static void plan_at_random(struct controller *controller, struct placement *placement)
{
    struct run *run = controller->run;
    uint64_t *rng = &run->chaos_rng;
    const uint32_t bins = mapping_bins(&run->pe.mapping);
    const int ranks = run->pe.net->ranks;
    const bool folds =
        run->may_fold && run->pe.mapping.placement.at_work == ranks && !hash_roll(rng, 3);
    placement->at_work = !folds              ? ranks
                         : hash_roll(rng, 2) ? 1
                                             : 1 + (int)hash_roll(rng, (uint64_t)ranks);
    const uint64_t longest = 1 + bins / (uint64_t)ranks / 2;
    for (uint32_t first = 0, end; (first += (uint32_t)hash_roll(rng, longest)) < bins;
         first = end) {
        end = first + 1 + (uint32_t)hash_roll(rng, longest);
        placement_add(placement, first, MIN(end, bins),
                      (int)hash_roll(rng, (uint64_t)placement->at_work));
    }
}

/* Rank 0 plans, from a sample whose size is bounded. Returns false if there is nothing to do. */
static bool plan_together(struct controller *controller, struct placement *placement)
{
    struct run *run = controller->run;
    struct net *net = run->pe.net;
    const int at_work = policy_ranks_to_try(&controller->policy);
    *placement = (struct placement){.at_work = at_work};
    if (at_work == 1 && !run->settings.chaos)
        return true;
    struct buffer *traffic = &controller->traffic;
    collective_gather(net, traffic);
    if (net->rank == 0 && run->settings.chaos)
        plan_at_random(controller, placement);
    else if (net->rank == 0 &&
             !planner_find(&run->pe.mapping, (const struct traffic_event *)traffic->bytes,
                           traffic->size / sizeof(struct traffic_event), at_work, placement))
        placement->at_work = 0;
    buffer_set(traffic, &placement->at_work, sizeof placement->at_work);
    buffer_append(traffic, placement->runs.bytes, placement->runs.size);
    collective_broadcast(net, traffic);
    memcpy(&placement->at_work, traffic->bytes, sizeof placement->at_work);
    buffer_set(&placement->runs, traffic->bytes + sizeof placement->at_work,
               traffic->size - sizeof placement->at_work);
    return placement->at_work;
}

static void go_home_together(struct controller *controller)
{
    struct run *run = controller->run;
    traffic_stop(&controller->sample, &run->pe, NULL);
    migrate_together(run, &(struct placement){.at_work = run->pe.net->ranks}, true);
    policy_note_shortage(&controller->policy);
    controller->chaos_round = UINT64_MAX;
    run->must_go_home = false;
}

static void move_together(struct controller *controller)
{
    struct run *run = controller->run;
    struct pe *pe = &run->pe;
    const uint64_t start = net_ticks(pe->net);
    struct placement placement = {0};
    bool done = true;
    if (controller->due == ACTION_CHANGE) {
        placement_copy(&controller->before_trial, &pe->mapping.placement);
        done = plan_together(controller, &placement);
    } else {
        placement_copy(&placement, &controller->before_trial);
    }
    done = done && migrate_together(run, &placement, false);
    placement_destroy(&placement);
    const int at_work = pe->mapping.placement.at_work;
    const struct load cost =
        add_up_together(pe->net, (struct load){.ticks = net_ticks(pe->net) - start});
    if (run->settings.chaos)
        controller->chaos_round =
            at_work < pe->net->ranks ? run->rounds + CHAOS_ROUNDS_FOLDED : 4 * run->rounds;
    else
        policy_note_done(&controller->policy, controller->due, done, at_work, (double)cost.ticks);
}

void controller_act_together(struct controller *controller)
{
    struct run *run = controller->run;
    if (run->must_go_home)
        go_home_together(controller);
    else if (controller->due)
        move_together(controller);
    else
        return;
    buffer_destroy(&controller->traffic);
    controller->due = ACTION_NONE;
    /* A pack handler may have failed. */
    run_agree_on_error(run);
    start_period(controller);
}

/* ---- Starting */

void controller_forget(struct controller *controller)
{
    struct run *run = controller->run;
    const struct settings *settings = &run->settings;
    const struct knobs *knobs = &settings->knobs;
    const int ranks = run->pe.net->ranks;
    traffic_stop(&controller->sample, &run->pe, NULL);
    buffer_destroy(&controller->traffic);
    controller->due = ACTION_NONE;
    controller->racing = controller->racing_on_trial = RACING_NONE;
    controller->policy = (struct policy){
        .allowed = {[CHANGE_PLACE] = controller->may_move,
                    [CHANGE_FOLD] = run->may_fold,
                    [CHANGE_SPREAD] = run->may_fold,
                    [CHANGE_LAZY] = settings->scheduler->speculates && ranks > 1 &&
                                    run->pe.group_lookahead > 0 && knobs->window < 0 &&
                                    !knobs->batch && !knobs->interval,
                    [CHANGE_RACING] = settings->scheduler->switches &&
                                      settings->split == SPLIT_BY_TRIALS && settings->threads > 1},
        .ranks = ranks,
        .cores = ranks,
        .lookahead = run->pe.group_lookahead,
        .snapshot_ticks = state_saving_snapshot_ticks(&run->pe),
    };
    for (size_t i = 0; i < run->pe.lp_table.type_count; i++)
        controller->policy.saves_state |= !run->pe.lp_table.types[i].declared.reverse;
    policy_start(&controller->policy, run->pe.mapping.placement.at_work);
    start_period(controller);
}

struct controller *controller_start(struct run *run, const struct options *options)
{
    const bool balances = !strcmp(options_find(options, "balance")->text, "auto");
    struct controller *controller = must_allocate_zeroed(1, sizeof *controller);
    controller->run = run;
    controller->chaos_round = run->rounds + 2;
    controller->may_move =
        balances && run->pe.net->ranks > 1 && !packing_type_that_cannot_move(&run->pe.lp_table);

    controller_forget(controller);
    bool has_a_say = controller->may_move;
    for (int i = 0; i < CHANGES && !run->settings.chaos; i++)
        has_a_say |= controller->policy.allowed[i];
    if (!has_a_say) {
        free(controller);
        return NULL;
    }
    run->pe.lp_table.forward_context = &controller->sample;
    run_add_observer(run, (struct observer){on_round, controller});
    return controller;
}

void controller_destroy(struct controller *controller)
{
    traffic_stop(&controller->sample, &controller->run->pe, NULL);
    buffer_destroy(&controller->traffic);
    placement_destroy(&controller->before_trial);
    free(controller);
}
