/* The calls of ebb.h with which a program of the user's own drives a simulation. */
#include "driver/driver.h"

#include "base/c_locale.h"
#include "net/mpi_transport.h"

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
static struct locales enter(ebb_sim *sim, enum joint_call call)
{
    const struct locales locales = enter_c_locale();
    if (!sim->status)
        sim_meet_together(sim, call);
    sim->with_program = false;
    driver_set_up_together(sim);
    return locales;
}

static void leave(ebb_sim *sim, struct locales locales)
{
    sim->with_program = true;
    leave_c_locale(locales);
}

ebb_status ebb_run(ebb_sim *sim)
{
    const struct locales locales = enter(sim, JOINT_RUN);
    if (sim->stage != STAGE_OVER && !sim->status) {
        driver_run_together(sim, AUDIENCE_PROGRAM);
        if (sim->net->rank == 0 && sim->driver->reports.options.json_to_stdout)
            fputs(ebb_report(sim), stdout);
    }
    leave(sim, locales);
    return sim->status;
}

ebb_status ebb_run_until(ebb_sim *sim, double time)
{
    const struct locales locales = enter(sim, JOINT_RUN_UNTIL);
    driver_run_until_together(sim, time);
    leave(sim, locales);
    return sim->status;
}

int ebb_mark(ebb_sim *sim)
{
    const struct locales locales = enter(sim, JOINT_MARK);
    const int mark = driver_mark_together(sim);
    leave(sim, locales);
    return mark;
}

ebb_status ebb_rewind(ebb_sim *sim, int mark)
{
    const struct locales locales = enter(sim, JOINT_REWIND);
    driver_rewind_together(sim, mark);
    leave(sim, locales);
    return sim->status;
}

const char *ebb_error(const ebb_sim *sim)
{
    return buffer_text(&sim->error);
}

const char *ebb_report(const ebb_sim *sim)
{
    sim->driver->report_is_lent = sim->driver->reports.json.size > 0;
    return sim->driver->report_is_lent ? sim->driver->reports.json.bytes : "";
}

void ebb_destroy(ebb_sim *sim)
{
    if (!sim)
        return;
    if (sim->with_program && !sim->status)
        sim_meet_together(sim, JOINT_DESTROY);
    driver_close(sim);
}
