/* The life of a simulation, from top to bottom: open, set up, run from pause to pause, finish and
 * report, close. */
#include "driver/driver.h"

#include "base/file.h"
#include "base/format.h"
#include "base/memory.h"
#include "base/ticker.h"
#include "control/controller.h"
#include "driver/file_checks.h"
#include "input/arguments.h"
#include "input/model_loader.h"
#include "input/run_file.h"
#include "run/visit.h"
#include "services/state_saving.h"
#include "sim/results.h"
#include "sim/settings.h"

#include <errno.h>
#include <math.h>
#include <stdlib.h>

/* ---- Open. Options come from a run file, then the command line, then a checkpoint. */

ebb_sim *driver_open_together(const ebb_model *model, int count, const char *const *words,
                              struct transport *transport)
{
    file_reserve_standard_streams();
    ebb_sim *sim = sim_create(transport);
    struct driver *driver = sim->driver = must_allocate_zeroed(1, sizeof *driver);
    sim_declare(sim, REPORT_OPTIONS);
    sim_declare(sim, RUN_FILE_OPTIONS);
    sim_declare(sim, CHECKPOINT_OPTIONS);
    sim_declare(sim, CONTROL_OPTIONS);

    const char *name = !model && count && words[0][0] != '-' ? words[0] : NULL;
    struct run_file file = {.path = arguments_peek(count, words, "config")};
    if (file.path && *file.path)
        run_file_read_together(&file, sim);
    const char *folder = arguments_peek(count, words, "resume");
    if (!folder)
        folder = run_file_peek(&file, "resume");
    const char *resumed =
        folder ? checkpoint_open_together(&driver->checkpoints, sim, folder) : NULL;
    const char *source = name ? name : file.model ? file.model : resumed;
    if (model)
        sim_set_model(sim, model);
    else if (source)
        driver->plug_in = model_load(sim, source);
    else if (file.path && *file.path)
        sim_refuse(sim, "%s:%ld: <run> has no model=\"...\", and the command line names none",
                   file.path, file.line);

    if (sim->model.name) {
        run_file_apply(&file, sim);
        arguments_apply(sim, count - (name != NULL), words + (name != NULL));
        if (folder)
            checkpoint_adopt_options(&driver->checkpoints, sim);
    } else if (!name && file.model && !folder) {
        run_file_blame(&file, file.line, sim);
    }
    run_file_destroy(&file);
    return sim;
}

/* ---- Set up: read the options, run the model's setup, and resume. */

static struct settings read_options(ebb_sim *sim)
{
    struct driver *driver = sim->driver;
    struct settings settings = {0};
    if (!sim->model.name)
        sim_refuse(sim, "name a model first, as in 'ebb phold'; see ebb --help");
    if (!sim->status && !settings_read(&settings, &sim->options, sim->net, &sim->error))
        sim->status = EBB_REFUSED;
    if (sim->status)
        return settings;
    driver->checkpoints.options = checkpoint_read_options(sim);
    driver->reports.options = report_read_options(sim);
    if (driver->reports.options.json_to_stdout)
        sim->text_stream = stderr;
    file_checks_run(sim);
    return settings;
}

void driver_set_up_together(ebb_sim *sim)
{
    struct driver *driver = sim->driver;
    struct checkpoints *checkpoints = &driver->checkpoints;
    if (driver->set_up_was_tried)
        return;
    driver->set_up_was_tried = true;
    const struct settings settings = read_options(sim);
    if (sim_agree_on_error(sim))
        sim_set_up_together(sim, &settings);
    if (!sim->status && checkpoints->options.folder)
        checkpoint_prepare_together(checkpoints, sim);
    if (!sim->status && checkpoints->options.resume)
        checkpoint_restore_together(checkpoints, sim);
    if (sim->status)
        return;
    driver->controller = controller_start(&sim->run, &sim->options);
    checkpoints_start(checkpoints, sim);
    if (sim->net->rank == 0)
        run_file_save(sim);
    if (sim->net->rank == 0 && !sim->status && checkpoints->options.resume)
        checkpoint_continue_output(checkpoints, sim);
    sim_agree_on_error(sim);
}

/* ---- Run. The model's own pauses come and go within run_until_together. */

static void start(ebb_sim *sim)
{
    sim->stage = STAGE_RUNNING;
    run_print_warnings_together(&sim->run);
    output_open(&sim->run.pe);
    run_start_together(&sim->run, !sim->driver->checkpoints.options.resume);
    run_print_warnings_together(&sim->run);
}

static bool heeds_wall_clock(const ebb_sim *sim)
{
    const struct driver *driver = sim->driver;
    return sim->run.signalled || isfinite(sim->run.settings.deadline) ||
           isfinite(driver->checkpoints.wall_due) || driver->reports.progress.interval > 0;
}

static void advance(ebb_sim *sim, double time)
{
    struct driver *driver = sim->driver;
    struct run *run = &sim->run;
    run_enter_thread(run, &run->pe);
    /* The caller may have changed the shared data. */
    state_saving_expire(&run->pe);
    if (sim->stage < STAGE_RUNNING)
        start(sim);
    double since = host_seconds();
    const double cpu_since = host_cpu_seconds();
    struct ticker *ticker = heeds_wall_clock(sim) ? ticker_start(&run->ticked) : NULL;
    for (bool going = !run_agree_on_error(run); going;) {
        const double checkpoint = checkpoint_next_time_together(&driver->checkpoints, sim);
        going = run_until_together(run, MIN(time, checkpoint));
        sim->seconds += host_seconds() - since;
        since = host_seconds();
        sim_renew_stand_in(sim, run_now(run));
        if (going)
            checkpoint_if_due_together(&driver->checkpoints, sim, checkpoint);
        if (going && driver->controller && !run_agree_on_error(run))
            controller_act_together(driver->controller);
        going = going && run->pe.gvt.key.time < time && run->stop != STOP_ERROR;
    }
    ticker_stop(ticker);
    sim->cpu_seconds += host_cpu_seconds() - cpu_since;
}

/* A model that cannot be packed is refused, although that shows only once it runs. */
static void agree_on_status(ebb_sim *sim)
{
    if (sim->status || sim_agree_on_run_error(sim, EBB_FAILED))
        return;
    sim->status =
        collective_any(sim->net, sim->run.services.cannot_be_packed) ? EBB_REFUSED : EBB_FAILED;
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
        results_merge_together(sim);
    agree_on_status(sim);
}

/* ---- Finish and report. */

/* The run has stopped in good order, but text was lost. */
static void note_broken_pipe(ebb_sim *sim)
{
    const ebb_file *file = sim->run.services.output.broken_pipe;
    if (file && !sim->error.size)
        buffer_printf(&sim->error, "cannot write %s: %s",
                      file->path ? file->path : "to standard output", strerror(EPIPE));
}

void driver_run_together(ebb_sim *sim, enum audience audience)
{
    struct driver *driver = sim->driver;
    if (sim->status)
        return;
    reports_start_together(&driver->reports, sim, audience);
    advance(sim, INFINITY);
    /* If this checkpoint fails, the results are still worth having, so the error waits for them. */
    const char *folder = driver->checkpoints.options.folder;
    const bool written = folder && !run_agree_on_error(&sim->run) &&
                         checkpoint_write_together(&driver->checkpoints, sim, &sim->error);
    sim->stage = STAGE_OVER;
    visit_finish_together(&sim->run);
    results_collect_together(sim);
    agree_on_status(sim);
    run_print_warnings_together(&sim->run);
    note_broken_pipe(sim);
    reports_write_together(&driver->reports, sim, written ? folder : NULL);
    folder_unlock(&driver->checkpoints.lock);
}

/* ---- A program may mark any pause, and go back to it. */

int driver_mark_together(ebb_sim *sim)
{
    struct driver *driver = sim->driver;
    if (!sim->status && sim->stage == STAGE_OVER)
        ebb_refuse(sim, "ebb_mark cannot be called once the run is over");
    else if (!sim->status && sim->stage < STAGE_RUNNING)
        advance(sim, 0);
    if (sim->status)
        return -1;
    marks_add_together(&driver->marks, sim, &driver->checkpoints.shared_baseline);
    agree_on_status(sim);
    return sim->status ? -1 : (int)driver->marks.count - 1;
}

static void retire_report(struct driver *driver)
{
    struct buffer *json = &driver->reports.json;
    if (driver->report_is_lent) {
        buffer_append(&driver->lent_reports, &json->bytes, sizeof json->bytes);
        *json = (struct buffer){0};
    }
    driver->report_is_lent = false;
    buffer_clear(json);
    buffer_clear(&driver->reports.summary);
}

void driver_rewind_together(ebb_sim *sim, int mark)
{
    struct driver *driver = sim->driver;
    if (!sim->status && (mark < 0 || (size_t)mark >= driver->marks.count))
        ebb_refuse(sim, "ebb_rewind was given %d, which is no mark", mark);
    agree_on_status(sim);
    if (sim->status)
        return;
    sim->stage = STAGE_RUNNING;
    retire_report(driver);
    marks_restore(&driver->marks, (size_t)mark, sim, &driver->checkpoints.shared_baseline);
    if (driver->controller)
        controller_forget(driver->controller);
    agree_on_status(sim);
    if (!sim->status)
        results_merge_together(sim);
}

/* ---- Close. */

void driver_close(ebb_sim *sim)
{
    struct driver *driver = sim->driver;
    if (driver->controller)
        controller_destroy(driver->controller);
    marks_destroy(&driver->marks);
    reports_destroy(&driver->reports);
    for (size_t i = 0; i < driver->lent_reports.size / sizeof(char *); i++)
        free(((char **)(void *)driver->lent_reports.bytes)[i]);
    buffer_destroy(&driver->lent_reports);
    checkpoints_destroy(&driver->checkpoints, sim);
    sim_clean_up_model(sim);
    /* First, since its destructors may free what lies in the LPs' heaps. */
    model_unload(driver->plug_in);
    sim_destroy(sim);
    free(driver);
}
