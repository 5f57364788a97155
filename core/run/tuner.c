#include "run/tuner.h"

#include "kernel/rollback.h"
#include "services/services.h"

#include <math.h>

enum {
    ROUNDS_A_REVIEW = 8,   /* or a multiple */
    EVENTS_A_REVIEW = 512, /* on each rank, unless that takes longer than this: */
    MOST_TICKS_A_REVIEW = 100000000,

    FIRST_BATCH = 16,
    LARGEST_BATCH = 1024,
    BATCH_OVER_LAZY_BATCH = 32, /* a lazy PE must soon notice that GVT has come */
    FEWEST_UNCOMMITTED = 16,
    FIRST_UNCOMMITTED = 256,
    CACHED_UNCOMMITTED = 1 << 11, /* more falls out of the cache, and so needs a reason */
    MOST_UNCOMMITTED = 1 << 14,
    FIRST_KPS = 32,
    MOST_KPS = 4096,
    RECORDS_AS_DEAR_AS_A_KP = 4, /* to commit */
    /* In the ticks of host_ticks: about what a poll and a flush cost on one host, and enough
     * work between GVT rounds to make their cost small. */
    TICKS_A_POLL = 600,
    TICKS_A_MESSAGE = 5000, /* to another host; TCP takes more, and a fast network less */
    TICKS_BETWEEN_ROUNDS = 60000,
    TICKS_TO_JUDGE_KPS = 2000000,
};

/* What a period cost this rank, in shares of its time. */
struct costs {
    double ticks, event_ticks; /* in all, and for one event */
    double throttled, wasted;
    double bystanders; /* part of `wasted` */
    double messages;   /* to other hosts, that a longer batch would have filled better */
    double committing;
    double visits; /* the part of that which goes to the KPs, and not their records */
};

static void start_period(struct tuner *tuner, const struct gvt *gvt)
{
    const struct pe *pe = gvt->pe;
    tuner->start_committed = gvt->result.committed;
    tuner->start_gvt = pe->gvt.key.time;
    tuner->rounds = 0;
    tuner->start_executed = pe_executed(pe);
    tuner->start_flushed = pe->net->traffic.flushed;
    tuner->start_counts = pe->counts;
    tuner->start_watch = pe->stopwatch;
}

/* Speculation may take half of what is left under the cap. */
static void set_memory_throttle(struct tuner *tuner, const struct pe *pe)
{
    const size_t used = pe_memory(pe), cap = pe->memory_cap;
    const bool room = used < cap - cap / 32 || (used < cap && !pe->uncommitted);
    tuner->memory_throttle = room ? pe->pool.used + (cap - used) / 2 : 0;
}

void tuner_init(struct tuner *tuner, struct pe *pe, struct knobs given)
{
    *tuner = (struct tuner){
        .given = given,
        .batch = given.batch ? given.batch : FIRST_BATCH,
        .interval = given.interval ? given.interval : 4,
        .window = given.window >= 0 ? given.window : INFINITY,
        .max_uncommitted = FIRST_UNCOMMITTED,
    };

    services_set_kp_count(pe, given.kps ? given.kps : FIRST_KPS);
    set_memory_throttle(tuner, pe);
}

void tuner_note_new_lps(struct tuner *tuner, const struct gvt *gvt)
{
    struct pe *pe = gvt->pe;
    services_set_kp_count(pe, tuner->given.kps ? tuner->given.kps : MAX(pe->kp_count, FIRST_KPS));
    set_memory_throttle(tuner, pe);
    tuner->at_last_round = pe->counts;
    start_period(tuner, gvt);
}

static struct costs costs_of_period(const struct tuner *tuner, const struct pe *pe)
{
    double ticks[ACTIVITIES], total = 1;
    for (int i = 0; i < ACTIVITIES; i++)
        total += ticks[i] = (double)(pe->stopwatch.ticks[i] - tuner->start_watch.ticks[i]);
    const double executed = (double)(pe_executed(pe) - tuner->start_executed);
    const double undone = (double)(pe->counts.rolled_back - tuner->start_counts.rolled_back);
    const double bystanders = (double)(pe->counts.bystanders - tuner->start_counts.bystanders);

    const double event_ticks = executed > 0 ? ticks[ACTIVITY_EVENTS] / executed : 0;
    const double wasted = (undone * event_ticks + ticks[ACTIVITY_ROLLBACK]) / total;
    const double committing = ticks[ACTIVITY_COMMIT] / total;
    const double visits =
        RECORDS_AS_DEAR_AS_A_KP * (double)(pe->counts.kp_visits - tuner->start_counts.kp_visits);
    return (struct costs){
        .ticks = total,
        .messages =
            TICKS_A_MESSAGE * (double)(pe->net->traffic.flushed - tuner->start_flushed) / total,
        .committing = committing,
        .visits = committing * visits / (visits + executed + 1),
        .event_ticks = event_ticks,
        .throttled = ticks[ACTIVITY_THROTTLED] / total,
        .wasted = wasted,
        .bystanders = undone > 0 ? wasted * bystanders / undone : 0,
    };
}

struct tuner_stats tuner_report(const struct tuner *tuner, const struct pe *pe, uint64_t round)
{
    if (round % ROUNDS_A_REVIEW || !pe->lp_table.count)
        return NO_TUNER_STATS;
    const struct costs costs = costs_of_period(tuner, pe);
    const uint64_t ticks = stopwatch_outside_pauses(&pe->stopwatch);
    return (struct tuner_stats){
        1,    (float)costs.throttled, (float)costs.wasted, (float)costs.committing, tuner->window,
        ticks};
}

/* Only the rank that waits least counts as held back: the others are waiting for it. All start
 * from the same window, so one that has slept falls into step again. */
static void tune_window(struct tuner *tuner, const struct pe *pe, double advance,
                        struct tuner_stats stats)
{
    if (!(advance > 0))
        return;
    const double wasted = stats.wasted / (double)stats.ranks;
    /* A window far wider than GVT moves holds nothing back, and would take long to narrow. */
    double window = fmin(stats.window, 4 * advance);
    /* Waiting costs more than its own time: it also cuts batches and rounds short. */
    if (4 * stats.throttled > wasted)
        window = fmax(window * 1.25, advance / (double)tuner->rounds);
    else if (wasted > 0.01)
        window = fmin(window, advance) * 0.8;
    tuner->window = fmax(window, pe->group_lookahead);
}

void tuner_toggle_laziness(struct tuner *tuner)
{
    /* Each way keeps its own knobs, or the one on trial would lose with those of the other. */
    const struct knobs left = {
        .batch = tuner->batch, .interval = tuner->interval, .window = tuner->window};
    if (tuner->other.batch) {
        tuner->batch = tuner->other.batch;
        tuner->interval = tuner->other.interval;
        tuner->window = tuner->other.window;
    }
    tuner->other = left;
    tuner->lazy_speculation = !tuner->lazy_speculation;
}

/* A long batch saves polls and fills packets, but its events arrive late and cause rollbacks. */
static void tune_batch(struct tuner *tuner, struct costs costs, double wasted)
{
    const double polling =
        costs.messages + TICKS_A_POLL / (TICKS_A_POLL + (double)tuner->batch * costs.event_ticks);
    if (polling > 8 * wasted && polling > 0.04)
        tuner->batch = MIN(2 * tuner->batch, LARGEST_BATCH);
    else if (polling > 2 * wasted && polling > 0.01)
        tuner->batch = MIN(tuner->batch + tuner->batch / 4 + 1, LARGEST_BATCH);
    else if (polling < wasted || polling < 0.005)
        tuner->batch = MAX(tuner->batch * 3 / 4, 1);
}

/* Few KPs roll back bystanders, and many are slow to commit. A change gives back all speculation,
 * so it takes a clear case, and one against more KPs a longer one. */
static void tune_kps(struct tuner *tuner, struct pe *pe, struct costs costs)
{
    struct kp_costs *seen = &tuner->kp_costs;
    seen->all += costs.ticks;
    seen->bystanders += costs.bystanders * costs.ticks;
    seen->visits += costs.visits * costs.ticks;
    const double noticeable = 0.02 * fmax(seen->all, TICKS_TO_JUDGE_KPS);
    const bool judged = seen->all > 16.0 * TICKS_TO_JUDGE_KPS;
    size_t count = pe->kp_count;
    if (seen->bystanders > fmax(noticeable, seen->visits))
        count = MIN(2 * count, MAX(count, MIN(pe->lp_table.count, MOST_KPS)));
    else if (judged && seen->visits > fmax(noticeable, 4 * seen->bystanders))
        count = (count + 1) / 2;
    if (judged || count != pe->kp_count)
        *seen = (struct kp_costs){0};
    if (count != pe->kp_count) {
        rollback_everything(pe);
        services_set_kp_count(pe, count);
    }
}

/* A rank whose share of a burst sorts last commits nothing until the others are done. */
static bool is_within_instant(struct pe *pe)
{
    const struct event *next = pe_next_event(pe);
    return next && next->key.time <= pe->gvt.key.time;
}

/* Goes by counts alone, every round, so it acts fast, and within one instant too. */
static void tune_max_uncommitted(struct tuner *tuner, struct pe *pe)
{
    const uint64_t committed = pe->counts.committed - tuner->at_last_round.committed;
    const uint64_t undone = pe->counts.rolled_back - tuner->at_last_round.rolled_back;
    if (undone > committed && undone > tuner->max_uncommitted / 4)
        tuner->max_uncommitted = MAX(tuner->max_uncommitted / 2, FEWEST_UNCOMMITTED);
    else if (!undone && !committed && pe->uncommitted >= tuner->max_uncommitted &&
             is_within_instant(pe))
        tuner->max_uncommitted = MIN(2 * tuner->max_uncommitted, MOST_UNCOMMITTED);
    else if (tuner->max_uncommitted > CACHED_UNCOMMITTED && committed &&
             committed < tuner->max_uncommitted / 8)
        tuner->max_uncommitted -= tuner->max_uncommitted / 16;
    else if (undone < committed / 2 && committed + pe->uncommitted > tuner->max_uncommitted / 2)
        tuner->max_uncommitted =
            MIN(tuner->max_uncommitted + tuner->max_uncommitted / 4, MOST_UNCOMMITTED);
    tuner->at_last_round = pe->counts;
}

static void tune_knobs(struct tuner *tuner, const struct gvt *gvt, double advance)
{
    struct pe *pe = gvt->pe;
    const struct tuner_stats stats = gvt->result.piggyback.stats;
    const struct costs costs = costs_of_period(tuner, pe);
    if (tuner->given.window < 0)
        tune_window(tuner, pe, advance, stats);
    if (!tuner->given.batch && costs.event_ticks > 0)
        tune_batch(tuner, costs, stats.wasted / (double)stats.ranks);
    /* A lazy PE starts a round when it needs one, and an earlier one would be in the way. */
    const double between_rounds = TICKS_BETWEEN_ROUNDS * (tuner->lazy_speculation ? 16 : 1);
    if (!tuner->given.interval && costs.event_ticks > 0)
        tuner->interval = 1 + (size_t)(between_rounds / (costs.event_ticks * (double)tuner->batch));
    if (!tuner->given.kps && !tuner->lazy_speculation)
        tune_kps(tuner, pe, costs);
}

/* Between heavy events rounds are many, and a few events say little about who waits for whom. */
static bool period_is_over(const struct tuner *tuner, const struct gvt_value *value)
{
    const struct tuner_stats stats = value->piggyback.stats;
    return stats.ranks &&
           (value->committed >= tuner->start_committed + (uint64_t)stats.ranks * EVENTS_A_REVIEW ||
            stats.ticks > stopwatch_outside_pauses(&tuner->start_watch) + MOST_TICKS_A_REVIEW);
}

void tuner_review(struct tuner *tuner, const struct gvt *gvt)
{
    struct pe *pe = gvt->pe;
    set_memory_throttle(tuner, pe);
    tune_max_uncommitted(tuner, pe);
    if (gvt->rounds_missed)
        start_period(tuner, gvt);
    tuner->rounds++;
    if (!period_is_over(tuner, &gvt->result))
        return;
    const double advance = pe->gvt.key.time - tuner->start_gvt;
    tune_knobs(tuner, gvt, advance);
    start_period(tuner, gvt);
}

struct batch_limit tuner_batch_limit(const struct tuner *tuner, const struct pe *pe, bool stalled)
{
    const double gvt = pe->gvt.key.time;
    struct batch_limit limit = {tuner->batch, gvt + tuner->window};
    if (tuner->lazy_speculation && stalled)
        limit.events = 1 + limit.events / BATCH_OVER_LAZY_BATCH;
    else if (tuner->lazy_speculation)
        limit.end = fmin(limit.end, nextafter(gvt + pe->group_lookahead, gvt));
    return limit;
}

double tuner_needed_at(const struct tuner *tuner, struct pe *pe)
{
    const struct event *next = pe_next_event(pe);
    if (!next || !pe_is_within_horizon(pe, next))
        return INFINITY;
    const bool may_speculate = !next->must_be_safe && !tuner_is_full(tuner, pe);
    return next->key.time - (may_speculate ? tuner->window : pe->lookahead);
}

void tuner_discount(struct tuner *tuner, uint64_t undone)
{
    tuner->start_counts.rolled_back += undone;
}

void tuner_note_shortage(struct tuner *tuner)
{
    if (tuner->given.window < 0)
        tuner->window /= 4;
}
