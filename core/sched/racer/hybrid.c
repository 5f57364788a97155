/* Each rank either races or runs Time Warp. Both keep the same history, so a change of mode, which
 * comes after a GVT round, costs nothing. */
#include "kernel/safe_bound.h"
#include "sched/racer/racer.h"

#include <math.h>

/* For --chaos. The changes thin out, so that the report can list them all. */
static void change_at_random(struct run *run, void *context)
{
    (void)context;
    run->races ^= !hash_roll(&run->chaos_rng, 4 + run->rounds / 16);
    run_note_mode(run);
}

static enum activity hybrid_batch(struct run *run)
{
    struct pe *pe = &run->pe;
    if (run->races)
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
        run->races = settings->split == SPLIT_RACER;
        run_note_mode(run);
    }
    const size_t observers = run->observer_count;
    if (settings->split == SPLIT_BY_TRIALS && settings->chaos)
        run_add_observer(run, (struct observer){change_at_random, NULL});
    run_with_threads(run, hybrid_batch);
    run->observer_count = observers;
}

const struct scheduler SCHEDULER_HYBRID = {.name = "hybrid",
                                           .speculates = true,
                                           .undoes = true,
                                           .races = true,
                                           .switches = true,
                                           .run = run_hybrid,
                                           .destroy = racing_destroy};
