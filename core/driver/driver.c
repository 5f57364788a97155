#include "driver/driver.h"

#include "base/format.h"
#include "base/memory.h"
#include "services/alloc.h"
#include "sim/results.h"
#include "balance/balancer.h"
#include "services/serialize.h"
#include "checkpoint/checkpoint.h"
#include "checkpoint/global_state.h"

#include <math.h>
#include <stdlib.h>

const ebb_option STATE_OPTIONS[] = {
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
    struct buffer common, cargo;
    struct reassignment moved;
};

struct course {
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
    sim->run.halt_wanted |= run->pe.net->rank == 0 && host_seconds() >= sim->course->wall_due;
}

static void add_observers(ebb_sim *sim)
{
    struct course *course = sim->course;
    if (isfinite(course->wall_every))
        run_add_observer(&sim->run, (struct observer){watch_wall_clock, sim});
    const char *balance = sim_option(sim, "balance");
    course->balancer = must_allocate(sizeof *course->balancer);
    if (!balance || strcmp(balance, "auto") != 0 || !balancer_start(course->balancer, &sim->run)) {
        free(course->balancer);
        course->balancer = NULL;
    }
}

void course_prepare(ebb_sim *sim)
{
    if (sim->status)
        return;
    struct course *course = sim->course = must_allocate(sizeof *course);
    *course = (struct course){.folder = sim_option(sim, "checkpoint"),
                              .every = interval_of(sim, "checkpoint-every"),
                              .wall_every = interval_of(sim, "checkpoint-wall-time")};
    if (course->folder || sim_option(sim, "resume"))
        common_note_shared(sim);
    struct pe *pe = &sim->run.pe;
    if (course->folder && !sim->status) {
        pe->dropped_from = INFINITY;
        pe->will_be_packed = true;
        checkpoint_prepare(sim, course->folder);
    }
    if (sim_option(sim, "resume") && !sim->status)
        checkpoint_restore(sim, sim_option(sim, "resume"));
    if (!sim->status)
        add_observers(sim);
}

static void start(ebb_sim *sim)
{
    struct course *course = sim->course;
    sim->stage = STAGE_RUNNING;
    output_open(&sim->run.pe);
    run_start(&sim->run, !sim_option(sim, "resume"));
    course->wall_due = host_seconds() + course->wall_every;
}

/* The first multiple after the next thing that happens, so that empty time costs no checkpoints. */
static double next_checkpoint(ebb_sim *sim)
{
    const double every = sim->course->every;
    if (isinf(every))
        return INFINITY;
    const double next = run_next_time(&sim->run);
    return fmax((floor(next / every) + 1) * every, nextafter(next, INFINITY));
}

static bool wall_checkpoint_is_due(ebb_sim *sim)
{
    int64_t due = sim->net->rank == 0 && host_seconds() >= sim->course->wall_due;
    if (isfinite(sim->course->wall_every))
        ebb_sum_integers(sim, &due, 1);
    return due;
}

static void use_halt(ebb_sim *sim, bool checkpoint_is_due)
{
    struct course *course = sim->course;
    if (wall_checkpoint_is_due(sim) || checkpoint_is_due) {
        struct buffer error = {0};
        if (!checkpoint_write(sim, course->folder, &error))
            ebb_refuse(sim, "%s", error.bytes);
        buffer_destroy(&error);
        course->wall_due = host_seconds() + course->wall_every;
    }
    if (course->balancer && !run_has_failed(&sim->run))
        balancer_act(course->balancer);
}

/* A model that cannot be packed is refused, although that shows only once it runs. */
static void take_error(ebb_sim *sim)
{
    if (sim->status || sim_take_error(sim, EBB_FAILED))
        return;
    sim->status = collective_any(sim->net, sim->run.pe.cannot_be_packed) ? EBB_REFUSED : EBB_FAILED;
}

static void advance(ebb_sim *sim, double time)
{
    struct run *run = &sim->run;
    if (sim->stage < STAGE_RUNNING)
        start(sim);
    double since = host_seconds();
    const double cpu_since = host_cpu_seconds();
    for (bool going = !run_has_failed(run); going;) {
        const double checkpoint = next_checkpoint(sim);
        going = run_until(run, MIN(time, checkpoint));
        sim->seconds += host_seconds() - since;
        since = host_seconds();
        sim->stand_in.now = run_now(run);
        if (going)
            use_halt(sim, run->pe.gvt.key.time >= checkpoint);
        going = going && run->pe.gvt.key.time < time && run->stop != STOP_ERROR;
    }
    sim->cpu_seconds += host_cpu_seconds() - cpu_since;
}

void course_run_until(ebb_sim *sim, double time)
{
    if (sim->status || sim->stage == STAGE_OVER)
        return;
    if (!(time >= sim->run.pe.gvt.key.time))
        ebb_refuse(sim, "ebb_run_until was given time %s, and the run is at %s already",
                   format_real(time).text, format_real(sim->run.pe.gvt.key.time).text);
    advance(sim, time);
    if (!run_has_failed(&sim->run))
        results_merge_tallies(sim);
    take_error(sim);
}

void course_finish(ebb_sim *sim)
{
    if (sim->status)
        return;
    advance(sim, INFINITY);
    /* If this checkpoint fails, the results are still worth having, so the error waits for them. */
    if (sim->course->folder && !run_has_failed(&sim->run))
        checkpoint_write(sim, sim->course->folder, &sim->error);
    sim->stage = STAGE_OVER;
    run_finish(&sim->run);
    results_collect(sim);
    take_error(sim);
}

static struct buffer *hold_in(ebb_id lp, void *buffer)
{
    (void)lp;
    return buffer;
}

int course_mark(ebb_sim *sim)
{
    if (!sim->status && sim->stage == STAGE_OVER)
        ebb_refuse(sim, "ebb_mark cannot be called once the run is over");
    else if (!sim->status && sim->stage < STAGE_RUNNING)
        advance(sim, 0);
    if (sim->status)
        return -1;
    struct course *course = sim->course;
    struct pe *pe = &sim->run.pe;
    course->marks = array_grow(course->marks, course->mark_count, sizeof *course->marks);
    struct mark *mark = &course->marks[course->mark_count++];
    *mark = (struct mark){0};
    belongings_require_packable(pe);
    common_note_shared(sim);
    common_pack(sim, &mark->common);
    cargo_pack(pe, hold_in, &mark->cargo);
    reassignment_copy(&mark->moved, &pe->mapping.moved);
    take_error(sim);
    return sim->status ? -1 : (int)course->mark_count - 1;
}

void course_rewind(ebb_sim *sim, int mark)
{
    if (!sim->status && (mark < 0 || (size_t)mark >= sim->course->mark_count))
        ebb_refuse(sim, "ebb_rewind was given %d, which is no mark", mark);
    take_error(sim);
    if (sim->status)
        return;
    const struct mark *kept = &sim->course->marks[mark];
    struct pe *pe = &sim->run.pe;
    reassignment_copy(&pe->mapping.moved, &kept->moved);
    sim->stage = STAGE_RUNNING;
    buffer_clear(&sim->json);
    buffer_clear(&sim->summary);
    common_unpack(sim, &(struct fields){kept->common.bytes, kept->common.size, false});
    cargo_clear_out(&sim->run);
    cargo_unpack(pe, &(struct fields){kept->cargo.bytes, kept->cargo.size, false});
    if (sim->course->balancer)
        balancer_forget(sim->course->balancer);
    take_error(sim);
}

void course_destroy(ebb_sim *sim)
{
    struct course *course = sim->course;
    if (!course)
        return;
    if (course->balancer)
        balancer_destroy(course->balancer);
    free(course->balancer);
    for (size_t i = 0; i < course->mark_count; i++) {
        buffer_destroy(&course->marks[i].common);
        buffer_destroy(&course->marks[i].cargo);
        free(course->marks[i].moved.segments);
    }
    free(course->marks);
    free(course);
}
