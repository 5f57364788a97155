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

void ab_test_init(struct ab_test *ab_test, int ranks, uint64_t committed)
{
    *ab_test =
        (struct ab_test){.ranks = ranks, .first_committed = committed, .next_age = SHORTEST_GAP};
}

/* `done` is what has been done since the last run. */
static void consider_trial(struct ab_test *ab_test, uint64_t age, struct sample done)
{
    if (age < ab_test->next_age)
        return;
    for (; ab_test->next_age <= age; ab_test->count++)
        ab_test->next_age += MAX(ab_test->next_age / AGE_OVER_GAP, SHORTEST_GAP);
    /* A rank on its own is never busier than the rest. */
    const enum plan next = (enum plan)(ab_test->count % (ab_test->ranks > 1 ? PLANS : PLAN_BUSY));
    if (next == ab_test->plan || age < ab_test->barred_until[next])
        return;
    ab_test->challenger = next;
    const bool busy =
        (double)done.own_committed * ab_test->ranks > BUSY_SHARE * (double)done.committed;
    ab_test->on = ab_test->challenger == PLAN_ALL || (ab_test->challenger == PLAN_BUSY && busy);
    ab_test->rate_to_beat = (double)done.committed / (double)done.ticks;
    ab_test->rounds = 0;
}

/* A trial is judged once it has done its events, or has had the time that the old plan needs. */
static void judge_trial(struct ab_test *ab_test, uint64_t age, struct sample done)
{
    const double expected = ab_test->rate_to_beat * (double)done.ticks;
    const uint64_t length = MAX(age / AGE_OVER_TRIAL, SHORTEST_TRIAL);
    if (MAX((double)done.committed, expected) < (double)length)
        return;
    if ((double)done.committed > CLEAR_GAIN * expected) {
        if (done.committed < PROOF_OVER_TRIAL * length ||
            ab_test->rounds < (uint64_t)PROOF_OVER_TRIAL * FEWEST_ROUNDS_MEASURED)
            return;
        ab_test->plan = ab_test->challenger;
        ab_test->on_by_plan = ab_test->on;
    } else if ((double)done.committed < BAD_LOSS * expected) {
        ab_test->barred_until[ab_test->challenger] = 2 * age;
    }
    ab_test->challenger = ab_test->plan;
    ab_test->on = ab_test->on_by_plan;
    ab_test->rounds = 0;
}

void ab_test_review(struct ab_test *ab_test, struct sample now)
{
    if (++ab_test->rounds <= ROUNDS_TO_SETTLE)
        ab_test->since = now;
    const struct sample since = ab_test->since;
    if (ab_test->rounds < ROUNDS_TO_SETTLE + FEWEST_ROUNDS_MEASURED || now.ticks == since.ticks)
        return;
    const struct sample done = {now.ticks - since.ticks, now.committed - since.committed,
                                now.own_committed - since.own_committed};
    const uint64_t age = now.committed - ab_test->first_committed;
    if (ab_test->challenger == ab_test->plan)
        consider_trial(ab_test, age, done);
    else
        judge_trial(ab_test, age, done);
}
