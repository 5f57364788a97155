/* Each rank either races or runs Time Warp. Both keep the same history, so a change of mode, which
 * comes after a GVT round, costs nothing. */
#include "kernel/safe_bound.h"
#include "sched/racer/racer.h"

#include <math.h>

static void note_mode(struct run *run, bool races)
{
    struct buffer *changes = &run->mode_changes;
    if (changes->size &&
        ((struct mode_change *)(changes->bytes + changes->size))[-1].races == races)
        return;
    struct mode_change *change = memset(buffer_extend(changes, sizeof *change), 0, sizeof *change);
    change->time = run->pe.gvt.key.time;
    change->rank = run->pe.net->rank;
    change->races = races;
}

static void change_by_ab_test(struct run *run, void *context)
{
    (void)context;
    struct ab_test *ab_test = &racing_of(run)->ab_test;
    const struct pe *pe = &run->pe;
    const uint64_t ticks = stopwatch_outside_pauses(&pe->stopwatch);
    ab_test_review(ab_test,
                   (struct sample){ticks, run->gvt.result.committed, pe->counts.committed});
    racing_of(run)->races = ab_test->on;
    note_mode(run, ab_test->on_by_plan);
}

/* For --chaos. The changes thin out, so that the report can list them all. */
static void change_at_random(struct run *run, void *context)
{
    (void)context;
    racing_of(run)->races ^= !hash_roll(&run->chaos_rng, 4 + run->rounds / 16);
    note_mode(run, racing_of(run)->races);
}

static enum activity hybrid_batch(struct run *run)
{
    struct pe *pe = &run->pe;
    if (racing_of(run)->races)
        return racer_batch(run);
    /* One thread on one rank meets no straggler, and so needs no history. */
    if (pe->net->ranks == 1 && !pe->uncommitted && !run->settings.chaos)
        safe_bound_lift(pe);
    return time_warp_batch(run);
}

static void run_hybrid(struct run *run)
{
    const struct settings *settings = &run->settings;
    if (!run->mode_changes.size) {
        ab_test_init(&racing_of(run)->ab_test, run->pe.net->ranks, run->gvt.result.committed);
        racing_of(run)->races = settings->split == SPLIT_RACER;
        note_mode(run, racing_of(run)->races);
    }
    const size_t observers = run->observer_count;
    if (settings->split == SPLIT_BY_AB_TEST && settings->chaos)
        run_add_observer(run, (struct observer){change_at_random, NULL});
    else if (settings->split == SPLIT_BY_AB_TEST && settings->threads > 1)
        run_add_observer(run, (struct observer){change_by_ab_test, NULL});
    run_with_threads(run, hybrid_batch);
    run->observer_count = observers;
}

const struct scheduler SCHEDULER_HYBRID = {.name = "hybrid",
                                           .speculates = true,
                                           .undoes = true,
                                           .races = true,
                                           .run = run_hybrid,
                                           .destroy = racing_destroy};
