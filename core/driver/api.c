/* The calls of ebb.h with which a program of the user's own drives a simulation. */
#include "driver/driver.h"

#include "net/mpi_transport.h"

#include <locale.h>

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

    driver_set_up_together(sim);
    return locales;
}

ebb_status ebb_run(ebb_sim *sim)
{
    const struct locales locales = enter(sim);
    if (sim->stage != STAGE_OVER && !sim->status) {
        driver_run_together(sim, AUDIENCE_PROGRAM);
        if (sim->net->rank == 0 && sim->driver->reports.options.json_to_stdout)
            fputs(ebb_report(sim), stdout);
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
    return buffer_text(&sim->driver->reports.json);
}

void ebb_destroy(ebb_sim *sim)
{
    if (sim)
        driver_close(sim);
}
