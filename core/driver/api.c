#include "driver/api.h"

#include "checkpoint/checkpoint.h"
#include "driver/driver.h"
#include "input/arguments.h"
#include "input/model_loader.h"
#include "input/run_file.h"
#include "net/mpi_transport.h"

#include <locale.h>

ebb_sim *driver_open_together(const ebb_model *model, int count, const char *const *words,
                              struct transport *transport)
{
    ebb_sim *sim = sim_create(transport);
    sim_declare(sim, REPORT_OPTIONS);
    sim_declare(sim, RUN_FILE_OPTIONS);
    sim_declare(sim, DRIVER_OPTIONS);

    const char *name = !model && count && words[0][0] != '-' ? words[0] : NULL;
    struct run_file file = {.path = arguments_peek(count, words, "config")};
    if (file.path && *file.path)
        run_file_read_together(&file, sim);
    const char *folder = arguments_peek(count, words, "resume");
    if (!folder)
        folder = run_file_peek(&file, "resume");
    const char *resumed = folder ? checkpoint_open_together(sim, folder) : NULL;
    const char *source = name ? name : file.model ? file.model : resumed;
    if (model)
        sim_set_model(sim, model);
    else if (source)
        model_load(sim, source);
    else if (file.path && *file.path)
        sim_refuse(sim, "%s:%ld: <run> has no model=\"...\", and the command line names none",
                   file.path, file.line);

    if (sim->model.name) {
        run_file_apply(&file, sim);
        arguments_apply(sim, count - (name != NULL), words + (name != NULL));
        if (folder)
            checkpoint_adopt_options(sim);
    } else if (!name && file.model && !folder) {
        run_file_blame(&file, file.line, sim);
    }
    run_file_destroy(&file);
    return sim;
}

void driver_set_up_together(ebb_sim *sim)
{
    sim->set_up_was_tried = true;
    if (!sim->model.name)
        sim_refuse(sim, "name a model first, as in 'ebb phold'; see ebb --help");
    sim_set_up_together(sim);
    driver_prepare(sim);
    if (sim->status)
        return;
    if (sim->net->rank == 0 && sim_option(sim, "save-config"))
        run_file_write(sim, sim_option(sim, "save-config"));
    sim_agree_on_error(sim);
}

/* The calling program may have chosen a locale that writes 0,5 for a half. */
struct locales {
    locale_t ours, callers;
};

static struct locales enter_c_locale(void)
{
    const locale_t ours = newlocale(LC_ALL_MASK, "C", (locale_t)0);
    return (struct locales){ours, uselocale(ours)};
}

static void leave_c_locale(struct locales locales)
{
    uselocale(locales.callers);
    freelocale(locales.ours);
}

ebb_sim *ebb_create(const ebb_model *model, int count, const char *const *words,
                    const void *communicator)
{
    const struct locales locales = enter_c_locale();
    struct transport *transport = communicator ? mpi_transport_open(communicator) : NULL;
    ebb_sim *sim = driver_open_together(model, MAX(count, 0),
                                        count > 0 ? words : (const char *[]){""}, transport);
    if (communicator && !transport)
        sim_refuse(sim, "ebb_create was given a communicator, but MPI is not running or the "
                        "communicator is MPI_COMM_NULL");
    leave_c_locale(locales);
    return sim;
}

/* The start of each call that runs the simulation. */
static struct locales enter(ebb_sim *sim)
{
    const struct locales locales = enter_c_locale();
    if (!sim->set_up_was_tried)
        driver_set_up_together(sim);
    return locales;
}

ebb_status ebb_run(ebb_sim *sim)
{
    const struct locales locales = enter(sim);
    if (sim->stage != STAGE_OVER && !sim->status) {
        driver_run_together(sim, AUDIENCE_PROGRAM);
        if (sim->net->rank == 0 && sim_option_is_dash(sim, "json"))
            fputs(buffer_text(&sim->json), stdout);
    }
    leave_c_locale(locales);
    return sim->status;
}

ebb_status ebb_run_until(ebb_sim *sim, double time)
{
    const struct locales locales = enter(sim);
    driver_run_until_together(sim, time);
    leave_c_locale(locales);
    return sim->status;
}

int ebb_mark(ebb_sim *sim)
{
    const struct locales locales = enter(sim);
    const int mark = driver_mark_together(sim);
    leave_c_locale(locales);
    return mark;
}

ebb_status ebb_rewind(ebb_sim *sim, int mark)
{
    const struct locales locales = enter(sim);
    driver_rewind_together(sim, mark);
    leave_c_locale(locales);
    return sim->status;
}

const char *ebb_error(const ebb_sim *sim)
{
    return buffer_text(&sim->error);
}

const char *ebb_report(const ebb_sim *sim)
{
    return buffer_text(&sim->json);
}

void ebb_destroy(ebb_sim *sim)
{
    if (!sim)
        return;
    void *plug_in = sim->plug_in;
    driver_destroy(sim);
    sim_destroy(sim);
    model_unload(plug_in);
}
