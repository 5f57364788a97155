#include "run/ab_test.h"

#include "base/compiler.h"

/* A trial comes each time the run has grown by an eighth, and takes a 32nd of the time until the
 * next. So trials cost some 3% at most, and get more exact as more depends on them. */
enum {
    AGE_OVER_GAP = 8,
    AGE_OVER_TRIAL = 256,
    SHORTEST_GAP = 4096, /* in committed events, as is the next */
    SHORTEST_TRIAL = 256,
    /* A round's total shows what ran two rounds earlier. */
    ROUNDS_TO_SETTLE = 2,
    FEWEST_ROUNDS_MEASURED = 3,
    /* A plan that is ahead costs nothing to go on with, so it must stay ahead this much longer. */
    PROOF_OVER_TRIAL = 4
};

/* A plan that fails this badly is not tried again until the run is twice as old. */
static const double CLEAR_GAIN = 1.05, BAD_LOSS = 0.6, BUSY_SHARE = 1.25;

void trials_init(struct trials *trials, int ranks, uint64_t committed)
{
    *trials =
        (struct trials){.ranks = ranks, .first_committed = committed, .next_age = SHORTEST_GAP};
}

/* `done` is what has been done since the last trial. */
static void consider_trial(struct trials *trials, uint64_t age, struct reading done)
{
    if (age < trials->next_age)
        return;
    for (; trials->next_age <= age; trials->count++)
        trials->next_age += MAX(trials->next_age / AGE_OVER_GAP, SHORTEST_GAP);
    /* A rank on its own is never busier than the rest. */
    const enum plan next = (enum plan)(trials->count % (trials->ranks > 1 ? PLANS : PLAN_BUSY));
    if (next == trials->plan || age < trials->barred_until[next])
        return;
    trials->challenger = next;
    const bool busy =
        (double)done.own_committed * trials->ranks > BUSY_SHARE * (double)done.committed;
    trials->on = trials->challenger == PLAN_ALL || (trials->challenger == PLAN_BUSY && busy);
    trials->rate_to_beat = (double)done.committed / (double)done.ticks;
    trials->rounds = 0;
}

/* A trial is judged once it has done its events, or has had the time that the old plan needs. */
static void judge_trial(struct trials *trials, uint64_t age, struct reading done)
{
    const double expected = trials->rate_to_beat * (double)done.ticks;
    const uint64_t length = MAX(age / AGE_OVER_TRIAL, SHORTEST_TRIAL);
    if (MAX((double)done.committed, expected) < (double)length)
        return;
    if ((double)done.committed > CLEAR_GAIN * expected) {
        if (done.committed < PROOF_OVER_TRIAL * length ||
            trials->rounds < (uint64_t)PROOF_OVER_TRIAL * FEWEST_ROUNDS_MEASURED)
            return;
        trials->plan = trials->challenger;
        trials->on_by_plan = trials->on;
    } else if ((double)done.committed < BAD_LOSS * expected) {
        trials->barred_until[trials->challenger] = 2 * age;
    }
    trials->challenger = trials->plan;
    trials->on = trials->on_by_plan;
    trials->rounds = 0;
}

void trials_review(struct trials *trials, struct reading now)
{
    if (++trials->rounds <= ROUNDS_TO_SETTLE)
        trials->since = now;
    const struct reading since = trials->since;
    if (trials->rounds < ROUNDS_TO_SETTLE + FEWEST_ROUNDS_MEASURED || now.ticks == since.ticks)
        return;
    const struct reading done = {now.ticks - since.ticks, now.committed - since.committed,
                                 now.own_committed - since.own_committed};
    const uint64_t age = now.committed - trials->first_committed;
    if (trials->challenger == trials->plan)
        consider_trial(trials, age, done);
    else
        judge_trial(trials, age, done);
}
