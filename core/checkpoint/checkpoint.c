/* The options of checkpoints, and when one is due. */
#include "checkpoint/checkpoint.h"

#include "base/file.h"

#include <math.h>

const ebb_option CHECKPOINT_OPTIONS[] = {
    {"checkpoint", EBB_TEXT, NULL, "a folder for a checkpoint, written when the run stops",
     .choices = "=DIR"},
    {"checkpoint-every", EBB_REAL, NULL, "and at each multiple of this simulated time", .min = 0},
    {"checkpoint-wall-time", EBB_SECONDS, NULL, "and this often by the wall clock", .min = 0},
    {"resume", EBB_TEXT, NULL, "go on from the checkpoint in this folder", .choices = "=DIR"},
    {0},
};

static double interval_of(ebb_sim *sim, const char *option, const char *folder)
{
    const struct option_value *value = options_find(&sim->options, option);
    if (value->text && !folder)
        sim_refuse(sim, "--%s needs --checkpoint=DIR", option);
    else if (value->text && value->real == 0)
        sim_refuse(sim, "--%s takes a time above 0", option);
    return value->text ? value->real : INFINITY;
}

struct checkpoint_options checkpoint_read_options(ebb_sim *sim)
{
    struct checkpoint_options options = {.folder = options_find(&sim->options, "checkpoint")->text,
                                         .resume = options_find(&sim->options, "resume")->text};
    options.every = interval_of(sim, "checkpoint-every", options.folder);
    options.wall_every = interval_of(sim, "checkpoint-wall-time", options.folder);
    return options;
}

static bool wall_time_has_come(const struct checkpoints *checkpoints, const struct net *net)
{
    return net->rank == 0 && host_seconds() >= checkpoints->wall_due;
}

static void watch_wall_clock(struct run *run, void *checkpoints)
{
    run->pause_wanted |= wall_time_has_come(checkpoints, run->pe.net);
}

void checkpoints_start(struct checkpoints *checkpoints, ebb_sim *sim)
{
    checkpoints->wall_due = host_seconds() + checkpoints->options.wall_every;
    if (isfinite(checkpoints->wall_due))
        run_add_observer(&sim->run, (struct observer){watch_wall_clock, checkpoints});
}

/* The first multiple after the next thing that happens, so that empty time costs no checkpoints. */
double checkpoint_next_time_together(const struct checkpoints *checkpoints, ebb_sim *sim)
{
    const double every = checkpoints->options.every;
    if (isinf(every))
        return INFINITY;
    const double next = run_next_time_together(&sim->run);
    return fmax((floor(next / every) + 1) * every, nextafter(next, INFINITY));
}

void checkpoint_if_due_together(struct checkpoints *checkpoints, ebb_sim *sim, double time)
{
    const bool by_wall = isfinite(checkpoints->wall_due) &&
                         collective_any(sim->net, wall_time_has_come(checkpoints, sim->net));
    if (!by_wall && sim->run.pe.gvt.key.time < time)
        return;
    struct buffer error = {0};
    if (!checkpoint_write_together(checkpoints, sim, &error))
        ebb_refuse(sim, "%s", error.bytes);
    buffer_destroy(&error);
    checkpoints->wall_due = host_seconds() + checkpoints->options.wall_every;
}

void checkpoints_destroy(struct checkpoints *checkpoints, const ebb_sim *sim)
{
    folder_unlock(&checkpoints->lock);
    if (sim->status)
        file_remove_empty_folders(&checkpoints->folders_made);
    buffer_destroy(&checkpoints->folders_made);
    buffer_destroy(&checkpoints->manifest);
    buffer_destroy(&checkpoints->inputs);
    buffer_destroy(&checkpoints->model);
    buffer_destroy(&checkpoints->shared_baseline);
}
