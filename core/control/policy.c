#include "control/policy.h"

#include "base/compiler.h"

#include <math.h>

/* Ticks: about 2 ms, 25 ms and 2 s. */
static const double SHORTEST_PERIOD = 5e6, LONGEST_PERIOD = 6e7, SHORT_RUN = 5e9;
/* What speculation and state saving may add to an event's ticks, and what an event between ranks
 * costs both. */
static const double MOST_FOR_HISTORY = 150, MOST_FOR_SAVING = 4000, REMOTE_TICKS = 150;
static const double CLEAR_GAIN = 1.03, CLOSE = 1.25, WORTH_A_LOOK = 0.05, TRIAL_BUDGET = 0.02;
static const double FAR_SLOWER = 0.6, HOPELESS = 0.9, CLEAR_LOSS = 0.92;
/* More ranks must gain more than noise can, since they also take cores. */
static const double CLEAR_SPREAD = 1.1;

enum {
    WAIT_OVER_LOSS = 100,
    FIRST_WAIT_OVER_COST = 25, /* to try the way back from a change that stayed */
    EXPECTED_LIFE = 16,        /* a loss is taken to go on for so many times its age */
    FEWEST_WATCHED = 2,        /* periods */
    MOST_JUDGED = 4,
    EVENTS_FOR_A_SNAPSHOT = 16, /* one that costs more than these is likely to eat up the gain */
    EVENTS_FOR_LAZINESS = 16,   /* on each rank, in a lookahead */
};

void policy_start(struct policy *policy, int at_work)
{
    policy->at_work = at_work;
    policy->move_scale = 1;
    policy->smooth_ticks = SHORTEST_PERIOD;
    policy->phase = PHASE_WARM_UP;
}

double policy_period_ticks(const struct policy *policy)
{
    if (policy->phase == PHASE_SAMPLE)
        return SHORTEST_PERIOD;
    const double least = policy->phase == PHASE_WARM_UP ? SHORTEST_PERIOD : policy->smooth_ticks;
    const bool is_calm = policy->phase == PHASE_WATCH && policy->periods > FEWEST_WATCHED;
    return policy->surprises ? least
                             : CLAMP(policy->age / (is_calm ? 16 : 128), least, LONGEST_PERIOD);
}

static double rate_of(const struct period *period)
{
    return period->committed / period->ticks;
}

static double event_ticks_of(const struct period *period)
{
    return fmax(period->event_ticks / fmax(period->executed, 1), 1);
}

static void add_period(struct period *sum, double kept, const struct period *period)
{
    *sum = (struct period){
        .ticks = kept * sum->ticks + period->ticks,
        .committed = kept * sum->committed + period->committed,
        .executed = kept * sum->executed + period->executed,
        .remote = kept * sum->remote + period->remote,
        .event_ticks = kept * sum->event_ticks + period->event_ticks,
        .history_ticks = kept * sum->history_ticks + period->history_ticks,
        .most_work = kept * sum->most_work + period->most_work,
        .advance = kept * sum->advance + period->advance,
        .time_left = period->time_left,
        .pending = period->pending,
        .move_ticks = period->move_ticks,
    };
}

static void enter(struct policy *policy, int phase)
{
    policy->phase = phase;
    policy->periods = 0;
}

/* ---- What each change might gain */

static int ranks_running(const struct policy *policy)
{
    return MIN(policy->at_work, policy->cores);
}

/* One rank would need at most the ticks that an event takes now; `hopeful` gives the least. */
static double sequential_rate(const struct policy *policy, const struct period *period,
                              bool hopeful)
{
    const double ticks = event_ticks_of(period);
    if (policy->sequential_scale > 0)
        return (hopeful ? CLOSE : 1) / (ticks * policy->sequential_scale);
    const double least = policy->saves_state ? fmax(ticks - MOST_FOR_SAVING, ticks / 4)
                                             : fmax(ticks - MOST_FOR_HISTORY, ticks / 2);
    return 1 / (hopeful ? least : ticks);
}

/* The share of the period that the change could have saved. */
static double gain_in_view(const struct policy *policy, enum change change,
                           const struct period *period)
{
    if (policy->at_work == 1)
        return 0;
    if (change == CHANGE_FOLD)
        return 1 - rate_of(period) / sequential_rate(policy, period, false);
    const double work = period->committed * event_ticks_of(period);
    const double evenly = (work - REMOTE_TICKS * period->remote) / ranks_running(policy);
    const double remote_risk = period->remote / fmax(period->committed, 1) / 4;
    return change == CHANGE_PLACE
               ? fmin((period->most_work - evenly) / period->ticks + remote_risk, 1)
               : 0;
}

static double ticks_left(const struct policy *policy)
{
    const struct period *recent = &policy->recent;
    return recent->advance > 0 ? recent->time_left / recent->advance * recent->ticks : INFINITY;
}

static double expected_cost(const struct policy *policy, enum change change)
{
    /* Ranks trade LPs side by side, but a fold may bring all to one. */
    const double lanes = change == CHANGE_PLACE ? fmax(ranks_running(policy) / 2.0, 1) : 1;
    const double moves =
        change <= CHANGE_SPREAD ? policy->move_scale * policy->recent.move_ticks / lanes : 0;
    return fmax(moves + SHORTEST_PERIOD / 2, policy->prospects[change].cost);
}

static bool pays_for_itself(const struct policy *policy, enum change change)
{
    const struct prospect *prospect = &policy->prospects[change];
    return prospect->regret > 0 &&
           prospect->regret * fmin(EXPECTED_LIFE, ticks_left(policy) / prospect->regret_ticks) >
               expected_cost(policy, change);
}

static bool is_cheap(const struct policy *policy, enum change change)
{
    const double left = ticks_left(policy), cost = expected_cost(policy, change);
    return policy->lost + cost < TRIAL_BUDGET * fmax(policy->age, fmin(left, SHORT_RUN)) &&
           left > 8 * cost;
}

static bool has_idle_ranks(const struct policy *policy)
{
    const struct period *recent = &policy->recent;
    const double busy = recent->committed * event_ticks_of(recent) / recent->ticks;
    return policy->at_work > 2 && busy < policy->at_work / 4.0;
}

static bool might_be_lazy(const struct policy *policy)
{
    const struct period *recent = &policy->recent;
    return policy->is_lazy || (recent->committed * policy->lookahead >=
                                   EVENTS_FOR_LAZINESS * policy->at_work * recent->advance &&
                               policy->lookahead > 0 &&
                               recent->history_ticks > 0.02 * policy->at_work * recent->ticks);
}

static bool is_worth_trying(const struct policy *policy, enum change change)
{
    const struct period *recent = &policy->recent;
    switch (change) {
    case CHANGE_PLACE:
        /* A run that is far slower than one rank folds first, and takes its sample at leisure. */
        return pays_for_itself(policy, change) &&
               !(policy->allowed[CHANGE_FOLD] &&
                 gain_in_view(policy, CHANGE_FOLD, recent) > FAR_SLOWER);
    case CHANGE_FOLD:
        return policy->at_work > 1 && (pays_for_itself(policy, change) ||
                                       (is_cheap(policy, change) &&
                                        (has_idle_ranks(policy) ||
                                         rate_of(recent) < sequential_rate(policy, recent, true))));
    case CHANGE_SPREAD:
        return policy->at_work < policy->cores && recent->pending > policy->at_work &&
               !has_idle_ranks(policy) && ticks_left(policy) > 8 * expected_cost(policy, change) &&
               (EVENTS_FOR_A_SNAPSHOT * event_ticks_of(recent) > policy->snapshot_ticks ||
                policy->age > WAIT_OVER_LOSS * expected_cost(policy, change));
    case CHANGE_LAZY:
        return policy->at_work > 1 && might_be_lazy(policy);
    default:
        return true;
    }
}

int policy_ranks_to_try(const struct policy *policy)
{
    const struct period *recent = &policy->recent;
    if (policy->trial.change == CHANGE_SPREAD)
        return MIN(2 * policy->at_work, policy->cores);
    if (policy->trial.change != CHANGE_FOLD)
        return policy->at_work;
    /* Twice as many as are kept busy, or else one. */
    const double busy = rate_of(recent) / sequential_rate(policy, recent, false);
    return busy > 1 && has_idle_ranks(policy) ? (int)fmin(ceil(2 * busy), policy->cores) : 1;
}

/* ---- Watching */

static struct signature signature_of(const struct period *period)
{
    return (struct signature){rate_of(period), event_ticks_of(period), period->pending + 1,
                              period->advance / (period->committed + 1)};
}

static bool differs(double a, double b, double factor)
{
    return a > factor * b || b > factor * a;
}

static void watch_for_new_behaviour(struct policy *policy, const struct period *period)
{
    const struct signature now = signature_of(period), *then = &policy->settled;
    const bool surprising =
        differs(now.rate, then->rate, 1.6) || differs(now.event_ticks, then->event_ticks, 1.6) ||
        differs(now.pending, then->pending, 2) || differs(now.density, then->density, 4);
    policy->surprises = surprising ? policy->surprises + 1 : 0;
    /* Another process may have had the core for a moment. */
    if (policy->surprises < 3)
        return;
    policy->surprises = 0;
    policy->settled = now;
    policy->recent = *period;
    policy->sequential_scale = 0;
    for (struct prospect *prospect = policy->prospects; prospect < policy->prospects + CHANGES;
         prospect++) {
        const double soonest =
            prospect->last_end + ldexp(prospect->cost, 1 + 2 * (int)policy->false_alarms);
        prospect->is_early |= soonest < prospect->not_before;
        prospect->not_before = fmin(prospect->not_before, soonest);
    }
}

static void note_regrets(struct policy *policy, const struct period *period)
{
    for (enum change change = CHANGE_PLACE; change <= CHANGE_FOLD; change++) {
        struct prospect *prospect = &policy->prospects[change];
        const double gain = gain_in_view(policy, change, period);
        prospect->regret = gain > WORTH_A_LOOK ? prospect->regret + gain * period->ticks : 0;
        prospect->regret_ticks = gain > WORTH_A_LOOK ? prospect->regret_ticks + period->ticks : 0;
    }
}

static enum action start_trial(struct policy *policy, enum change change)
{
    policy->trial = (struct trial){
        .change = change,
        .at_work_before = policy->at_work,
        .is_early = policy->prospects[change].is_early,
        .rate_to_beat = rate_of(&policy->recent),
        .event_ticks_before = event_ticks_of(&policy->recent),
    };
    const bool needs_sample = change <= CHANGE_SPREAD && policy_ranks_to_try(policy) > 1;
    enter(policy, needs_sample ? PHASE_SAMPLE : PHASE_MOVE);
    return needs_sample ? ACTION_SAMPLE : ACTION_CHANGE;
}

/* A model that goes in bursts must be judged over whole ones. */
static void note_roughness(struct policy *policy, const struct period *period)
{
    if (!(policy->recent.committed > 0) || period->ticks > 2 * policy->smooth_ticks)
        return;
    const bool is_rough = differs(rate_of(period), rate_of(&policy->recent), CLOSE);
    policy->smooth_ticks =
        CLAMP(policy->smooth_ticks * (is_rough ? 1.5 : 0.95), SHORTEST_PERIOD, LONGEST_PERIOD / 2);
}

static enum action watch(struct policy *policy, const struct period *period)
{
    note_roughness(policy, period);
    /* The tuner may still be finding its way, and a baseline from before that is too low. */
    const bool is_rising =
        policy->recent.ticks > 0 && rate_of(period) > 1.15 * rate_of(&policy->recent);
    add_period(&policy->recent, is_rising ? 0 : 0.6, period);
    note_regrets(policy, period);
    if (policy->settled.pending == 0)
        policy->settled = signature_of(period);
    watch_for_new_behaviour(policy, period);
    /* No tuning makes up for that, and with slow rounds each further period is long. */
    const bool is_hopeless = policy->allowed[CHANGE_FOLD] && policy->recent.committed > 0 &&
                             gain_in_view(policy, CHANGE_FOLD, &policy->recent) > HOPELESS;
    if ((!is_hopeless && (policy->periods < FEWEST_WATCHED || is_rising)) || policy->surprises ||
        !(policy->recent.committed > 0))
        return ACTION_NONE;
    for (enum change change = CHANGE_PLACE; change < CHANGES; change++)
        if (policy->allowed[change] && policy->age >= policy->prospects[change].not_before &&
            is_worth_trying(policy, change))
            return start_trial(policy, change);
    return ACTION_NONE;
}

/* ---- Trials */

static void put_off(struct policy *policy, enum change change, double cost, double wait)
{
    struct prospect *prospect = &policy->prospects[change];
    *prospect = (struct prospect){.not_before = policy->age + wait,
                                  .last_end = policy->age,
                                  .cost = cost,
                                  .failures = prospect->failures};
}

static void note_failure(struct policy *policy)
{
    const struct trial *trial = &policy->trial;
    const double loss = fmax(trial->loss, SHORTEST_PERIOD / 16);
    const unsigned failures = policy->prospects[trial->change].failures++;
    policy->lost += loss;
    put_off(policy, trial->change, loss,
            ldexp(fmax(WAIT_OVER_LOSS * loss, policy->age / 8), (int)MIN(failures, 2)));
    policy->false_alarms = MIN(policy->false_alarms + trial->is_early, 4);
}

static void note_success(struct policy *policy)
{
    const enum change change = policy->trial.change;
    const double cost = fmax(expected_cost(policy, change), 2 * policy->trial.loss);
    const enum change way_back = change == CHANGE_FOLD     ? CHANGE_SPREAD
                                 : change == CHANGE_SPREAD ? CHANGE_FOLD
                                                           : change;
    policy->prospects[change] = (struct prospect){0};
    const bool is_far_better = rate_of(&policy->trial.sum) > 2 * policy->trial.rate_to_beat;
    const int wait_over_cost = change == CHANGE_PLACE ? 4
                               : is_far_better        ? WAIT_OVER_LOSS
                                                      : FIRST_WAIT_OVER_COST;
    put_off(policy, way_back, cost, wait_over_cost * cost);
    policy->false_alarms = 0;
    policy->recent = policy->trial.sum;
    policy->settled = signature_of(&policy->recent);
    for (int i = 0; i < CHANGES; i++)
        policy->prospects[i].regret = policy->prospects[i].regret_ticks = 0;
    enter(policy, PHASE_WATCH);
}

static void compare_with_one_rank(struct policy *policy)
{
    const struct trial *trial = &policy->trial;
    if (policy->at_work == 1 && trial->at_work_before > 1)
        policy->sequential_scale = 1 / (rate_of(&trial->sum) * trial->event_ticks_before);
    else if (policy->at_work > 1 && trial->at_work_before == 1)
        policy->sequential_scale = 1 / (trial->rate_to_beat * event_ticks_of(&trial->sum));
    else if (trial->change == CHANGE_PLACE)
        policy->sequential_scale = 0;
}

/* A close trial costs little to go on with, and so does one that is still getting better. */
static enum action judge(struct policy *policy, const struct period *period)
{
    struct trial *trial = &policy->trial;
    /* The model itself has changed, so rates say nothing of the trial. */
    if (differs(period->pending + 1, policy->recent.pending + 1, 8) ||
        differs(event_ticks_of(period), trial->event_ticks_before, 8)) {
        policy->prospects[trial->change].not_before =
            policy->age + WAIT_OVER_LOSS * SHORTEST_PERIOD / 16;
        policy->recent = *period;
        enter(policy, PHASE_WATCH);
        return ACTION_NONE;
    }
    const bool is_rising = trial->sum.ticks > 0 && rate_of(period) > 1.1 * rate_of(&trial->sum);
    add_period(&trial->sum, is_rising ? 0 : 1, period);
    const double gain = rate_of(&trial->sum) / trial->rate_to_beat;
    /* The tuner needs a while, and a rank that has gained LPs meets fresh memory. */
    const bool may_rise =
        (policy->at_work == 1 || gain > 0.4) && gain < 1 && (is_rising || policy->periods == 1);
    if (policy->periods < (may_rise ? 2 : 1) * MOST_JUDGED &&
        (may_rise || !differs(gain, 1, CLOSE)))
        return ACTION_NONE;
    compare_with_one_rank(policy);
    /* Moving back would cost more than a placement that is no better. */
    const double needed = trial->change == CHANGE_PLACE    ? CLEAR_LOSS
                          : trial->change == CHANGE_SPREAD ? CLEAR_SPREAD
                                                           : CLEAR_GAIN;
    if (gain > needed) {
        note_success(policy);
        if (gain <= CLEAR_GAIN)
            note_failure(policy);
        return ACTION_NONE;
    }
    enter(policy, PHASE_MOVE);
    return ACTION_TAKE_BACK;
}

/* A run that is slower than one rank, or leaves ranks idle, cannot wait long for its sample. */
static bool has_sampled_long(const struct policy *policy)
{
    const bool is_losing = policy->trial.change == CHANGE_SPREAD ||
                           gain_in_view(policy, CHANGE_FOLD, &policy->recent) > 0;
    return policy->trial.sum.ticks > (is_losing ? 1 : 10) * LONGEST_PERIOD;
}

enum action policy_review(struct policy *policy, const struct period *period, bool has_sample)
{
    struct trial *trial = &policy->trial;
    policy->age += period->ticks;
    policy->periods++;
    if (trial->change && policy->phase != PHASE_WATCH)
        trial->loss += period->ticks - period->committed / trial->rate_to_beat;
    switch (policy->phase) {
    case PHASE_WATCH:
        return watch(policy, period);
    case PHASE_SAMPLE:
        add_period(&trial->sum, 1, period);
        if (!has_sample && !has_sampled_long(policy))
            return ACTION_NONE;
        /* The model may have sped up meanwhile, which is no merit of the change. */
        trial->rate_to_beat = fmax(trial->rate_to_beat, rate_of(&trial->sum));
        trial->loss = fmax(trial->loss, 0);
        trial->sum = (struct period){0};
        enter(policy, PHASE_MOVE);
        return ACTION_CHANGE;
    case PHASE_WARM_UP:
        enter(policy, trial->change ? PHASE_JUDGE : PHASE_WATCH);
        return ACTION_NONE;
    default:
        assert(policy->phase == PHASE_JUDGE);
        return judge(policy, period);
    }
}

void policy_note_done(struct policy *policy, enum action action, bool done, int at_work,
                      double ticks)
{
    struct trial *trial = &policy->trial;
    assert(policy->phase == PHASE_MOVE);
    policy->age += ticks;
    trial->loss += ticks;
    if (done && at_work != policy->at_work)
        policy->move_scale = 2 * ticks / fmax(policy->recent.move_ticks, 1);
    policy->at_work = at_work;
    policy->is_lazy ^= trial->change == CHANGE_LAZY;
    enter(policy, PHASE_WARM_UP);
    if (done && action == ACTION_CHANGE)
        return;
    note_failure(policy);
    trial->change = CHANGE_NONE;
    if (!done) {
        policy->phase = PHASE_WATCH;
        policy->periods = FEWEST_WATCHED;
    }
}

void policy_note_shortage(struct policy *policy)
{
    policy->allowed[CHANGE_PLACE] = policy->allowed[CHANGE_FOLD] = policy->allowed[CHANGE_SPREAD] =
        false;
    policy->at_work = policy->ranks;
    policy->trial.change = CHANGE_NONE;
    policy->recent = (struct period){0};
    enter(policy, PHASE_WARM_UP);
}
