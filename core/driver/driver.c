#include "driver/driver.h"

#include "balance/balancer.h"
#include "base/format.h"
#include "base/memory.h"
#include "checkpoint/checkpoint.h"
#include "checkpoint/global_state.h"
#include "run/visit.h"
#include "services/alloc.h"
#include "services/serialize.h"
#include "sim/results.h"

#include <math.h>
#include <stdlib.h>

const ebb_option DRIVER_OPTIONS[] = {
    {"checkpoint", EBB_TEXT, NULL, "a folder for a checkpoint, written when the run stops",
     .choices = "=DIR"},
    {"checkpoint-every", EBB_REAL, NULL, "and at each multiple of this simulated time", .min = 0},
    {"checkpoint-wall-time", EBB_SECONDS, NULL, "and this often by the wall clock", .min = 0},
    {"resume", EBB_TEXT, NULL, "go on from the checkpoint in this folder", .choices = "=DIR"},
    {"balance", EBB_CHOICE, "auto", "move LPs from busy ranks to idle ones", .choices = "auto|off"},
    {0},
};

/* A checkpoint in memory, of this rank's LPs. */
struct mark {
    struct buffer global_state, lps;
    struct migration_map moved;
};

struct driver {
    const char *folder;        /* NULL for no checkpoints */
    double every, wall_every;  /* INFINITY for never */
    double wall_due;           /* on rank 0 */
    struct balancer *balancer; /* NULL if LPs stay where they are */
    struct mark *marks;
    size_t mark_count;
};

static double interval_of(ebb_sim *sim, const char *option)
{
    if (!sim_option(sim, option))
        return INFINITY;
    if (!sim_option(sim, "checkpoint"))
        sim_refuse(sim, "--%s needs --checkpoint=DIR", option);
    const double interval = options_find(&sim->options, option)->real;
    if (interval == 0)
        sim_refuse(sim, "--%s takes a time above 0", option);
    return interval;
}

static void watch_wall_clock(const struct run *run, void *context)
{
    ebb_sim *sim = context;
    sim->run.pause_wanted |= run->pe.net->rank == 0 && host_seconds() >= sim->driver->wall_due;
}

static void add_observers(ebb_sim *sim)
{
    struct driver *driver = sim->driver;
    if (isfinite(driver->wall_every))
        run_add_observer(&sim->run, (struct observer){watch_wall_clock, sim});
    const char *balance = sim_option(sim, "balance");
    driver->balancer = must_allocate(sizeof *driver->balancer);
    if (!balance || strcmp(balance, "auto") != 0 || !balancer_start(driver->balancer, &sim->run)) {
        free(driver->balancer);
        driver->balancer = NULL;
    }
}

void driver_prepare(ebb_sim *sim)
{
    if (sim->status)
        return;
    struct driver *driver = sim->driver = must_allocate(sizeof *driver);
    *driver = (struct driver){.folder = sim_option(sim, "checkpoint"),
                              .every = interval_of(sim, "checkpoint-every"),
                              .wall_every = interval_of(sim, "checkpoint-wall-time")};
    if (driver->folder || sim_option(sim, "resume"))
        global_state_note_shared(sim);
    struct pe *pe = &sim->run.pe;
    if (driver->folder && !sim->status) {
        pe->dropped_from = INFINITY;
        pe->services->will_be_packed = true;
        checkpoint_prepare_together(sim, driver->folder);
    }
    if (sim_option(sim, "resume") && !sim->status)
        checkpoint_restore_together(sim, sim_option(sim, "resume"));
    if (!sim->status)
        add_observers(sim);
}

static void start(ebb_sim *sim)
{
    struct driver *driver = sim->driver;
    sim->stage = STAGE_RUNNING;
    output_open(&sim->run.pe);
    run_start_together(&sim->run, !sim_option(sim, "resume"));
    driver->wall_due = host_seconds() + driver->wall_every;
}

/* The first multiple after the next thing that happens, so that empty time costs no checkpoints. */
static double next_checkpoint(ebb_sim *sim)
{
    const double every = sim->driver->every;
    if (isinf(every))
        return INFINITY;
    const double next = run_next_time_together(&sim->run);
    return fmax((floor(next / every) + 1) * every, nextafter(next, INFINITY));
}

static bool wall_checkpoint_is_due(ebb_sim *sim)
{
    int64_t due = sim->net->rank == 0 && host_seconds() >= sim->driver->wall_due;
    if (isfinite(sim->driver->wall_every))
        ebb_sum_integers(sim, &due, 1);
    return due;
}

static void use_pause(ebb_sim *sim, bool checkpoint_is_due)
{
    struct driver *driver = sim->driver;
    if (wall_checkpoint_is_due(sim) || checkpoint_is_due) {
        struct buffer error = {0};
        if (!checkpoint_write_together(sim, driver->folder, &error))
            ebb_refuse(sim, "%s", error.bytes);
        buffer_destroy(&error);
        driver->wall_due = host_seconds() + driver->wall_every;
    }
    if (driver->balancer && !run_agree_on_error(&sim->run))
        balancer_act_together(driver->balancer);
}

/* A model that cannot be packed is refused, although that shows only once it runs. */
static void take_error(ebb_sim *sim)
{
    if (sim->status || sim_agree_on_run_error(sim, EBB_FAILED))
        return;
    sim->status =
        collective_any(sim->net, sim->run.services.cannot_be_packed) ? EBB_REFUSED : EBB_FAILED;
}

static void advance(ebb_sim *sim, double time)
{
    struct run *run = &sim->run;
    if (sim->stage < STAGE_RUNNING)
        start(sim);
    double since = host_seconds();
    const double cpu_since = host_cpu_seconds();
    for (bool going = !run_agree_on_error(run); going;) {
        const double checkpoint = next_checkpoint(sim);
        going = run_until_together(run, MIN(time, checkpoint));
        sim->seconds += host_seconds() - since;
        since = host_seconds();
        sim->stand_in.now = run_now(run);
        if (going)
            use_pause(sim, run->pe.gvt.key.time >= checkpoint);
        going = going && run->pe.gvt.key.time < time && run->stop != STOP_ERROR;
    }
    sim->cpu_seconds += host_cpu_seconds() - cpu_since;
}

void driver_run_until_together(ebb_sim *sim, double time)
{
    if (sim->status || sim->stage == STAGE_OVER)
        return;
    if (!(time >= sim->run.pe.gvt.key.time))
        ebb_refuse(sim, "ebb_run_until was given time %s, and the run is at %s already",
                   format_real(time).text, format_real(sim->run.pe.gvt.key.time).text);
    advance(sim, time);
    if (!run_agree_on_error(&sim->run))
        results_merge_tallies_together(sim);
    take_error(sim);
}

void driver_finish(ebb_sim *sim)
{
    if (sim->status)
        return;
    advance(sim, INFINITY);
    /* If this checkpoint fails, the results are still worth having, so the error waits for them. */
    if (sim->driver->folder && !run_agree_on_error(&sim->run))
        checkpoint_write_together(sim, sim->driver->folder, &sim->error);
    sim->stage = STAGE_OVER;
    visit_finish_together(&sim->run);
    results_collect_together(sim);
    take_error(sim);
}

static struct buffer *one_buffer(ebb_id lp, void *buffer)
{
    (void)lp;
    return buffer;
}

int driver_mark_together(ebb_sim *sim)
{
    if (!sim->status && sim->stage == STAGE_OVER)
        ebb_refuse(sim, "ebb_mark cannot be called once the run is over");
    else if (!sim->status && sim->stage < STAGE_RUNNING)
        advance(sim, 0);
    if (sim->status)
        return -1;
    struct driver *driver = sim->driver;
    struct pe *pe = &sim->run.pe;
    driver->marks = array_grow(driver->marks, driver->mark_count, sizeof *driver->marks);
    struct mark *mark = &driver->marks[driver->mark_count++];
    *mark = (struct mark){0};
    alloc_require_packable(pe);
    global_state_note_shared(sim);
    global_state_pack_together(sim, &mark->global_state);
    serialize_lps(pe, one_buffer, &mark->lps);
    migration_map_copy(&mark->moved, &pe->mapping.moved);
    take_error(sim);
    return sim->status ? -1 : (int)driver->mark_count - 1;
}

void driver_rewind_together(ebb_sim *sim, int mark)
{
    if (!sim->status && (mark < 0 || (size_t)mark >= sim->driver->mark_count))
        ebb_refuse(sim, "ebb_rewind was given %d, which is no mark", mark);
    take_error(sim);
    if (sim->status)
        return;
    const struct mark *kept = &sim->driver->marks[mark];
    struct pe *pe = &sim->run.pe;
    migration_map_copy(&pe->mapping.moved, &kept->moved);
    sim->stage = STAGE_RUNNING;
    buffer_clear(&sim->json);
    buffer_clear(&sim->summary);
    global_state_unpack(
        sim, &(struct decoder){kept->global_state.bytes, kept->global_state.size, false});
    run_clear_lps(&sim->run);
    deserialize_lps(pe, &(struct decoder){kept->lps.bytes, kept->lps.size, false});
    if (sim->driver->balancer)
        balancer_forget(sim->driver->balancer);
    take_error(sim);
}

void driver_destroy(ebb_sim *sim)
{
    struct driver *driver = sim->driver;
    if (!driver)
        return;
    if (driver->balancer)
        balancer_destroy(driver->balancer);
    free(driver->balancer);
    for (size_t i = 0; i < driver->mark_count; i++) {
        buffer_destroy(&driver->marks[i].global_state);
        buffer_destroy(&driver->marks[i].lps);
        free(driver->marks[i].moved.segments);
    }
    free(driver->marks);
    free(driver);
}
