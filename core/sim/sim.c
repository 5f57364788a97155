#include "sim/sim.h"

#include "base/file.h"
#include "base/format.h"
#include "base/memory.h"
#include "sim/settings.h"

#include <stdlib.h>

ebb_sim *sim_create(const ebb_model *model, struct net *net)
{
    ebb_sim *sim = must_allocate_zeroed(1, sizeof *sim);
    sim->model = *model;
    sim->net = net;
    options_declare(&sim->options, KERNEL_OPTIONS, false, &sim->error);
    if (!options_declare(&sim->options, model->options, true, &sim->error) ||
        (model->end != 0 && !option_assign(options_find(&sim->options, "end"),
                                           format_real(model->end).text, &sim->error)))
        sim->status = SIM_REFUSED;
    return sim;
}

void sim_refuse(ebb_sim *sim, const char *format, ...)
{
    if (sim->status)
        return;
    sim->status = SIM_REFUSED;
    va_list arguments;
    va_start(arguments, format);
    buffer_vprintf(&sim->error, format, arguments);
    va_end(arguments);
}

void sim_set_option(ebb_sim *sim, const char *name, const char *text)
{
    if (sim->status)
        return;
    struct option_value *value = options_require(&sim->options, name, &sim->error);
    if (value && option_assign(value, text, &sim->error))
        value->given = true;
    else
        sim->status = SIM_REFUSED;
}

static void check_output_files(ebb_sim *sim)
{
    for (size_t i = 0; i < sim->options.count; i++) {
        const struct option_value *value = &sim->options.values[i];
        if (value->declared.type != EBB_OUTPUT_FILE || !value->text || !strcmp(value->text, "-"))
            continue;
        const int error = file_check_writable(value->text);
        if (error)
            sim_refuse(sim, "--%s: cannot write %s: %s", value->declared.name, value->text,
                       strerror(error));
    }
}

static void make_stand_in(ebb_sim *sim)
{
    struct pe *pe = &sim->run.pe;
    struct lp_data *data = sim->stand_in_data = must_allocate_zeroed(1, sizeof *data);
    data->id = ID_LIMIT - 1;
    data->random = generator_first_counter(sim->run.settings.seed, data->id);
    sim->stand_in = pe->running;
    lp_enter(&sim->stand_in, data, HANDLER_STAND_IN, &pe->gvt.key, NULL);
}

static void check_model(ebb_sim *sim)
{
    const struct pe *pe = &sim->run.pe;
    if (!pe->population.total)
        ebb_reject(sim, "the model added no LPs; its setup must call ebb_add_lps");
    if (sim->run.settings.scheduler == &SCHEDULER_CONSERVATIVE && pe->lookahead == 0)
        ebb_reject(sim, "--sync=conservative needs a lookahead above 0, and the model has none; "
                        "a sequential run reports the smallest delay between LPs");
}

static void take_error_from_run(ebb_sim *sim, enum sim_status status)
{
    if (!run_has_failed(&sim->run))
        return;
    sim->status = status;
    buffer_set(&sim->error, sim->run.pe.fault_text.bytes, sim->run.pe.fault_text.size);
}

void sim_set_up(ebb_sim *sim)
{
    struct settings settings;
    if (!sim->status && !settings_read(&settings, &sim->options, sim->net->ranks, &sim->error))
        sim->status = SIM_REFUSED;
    if (!sim->status && sim->net->rank == 0)
        check_output_files(sim);
    collective_first_text(sim->net, &sim->error);
    if (sim->status || sim->error.size) {
        sim->status = SIM_REFUSED;
        return;
    }

    run_init(&sim->run, sim->net, &settings);
    sim->run.sim = sim;
    sim->stage = STAGE_SETUP;
    make_stand_in(sim);
    if (sim->model.setup)
        sim->model.setup(sim);
    check_model(sim);
    take_error_from_run(sim, SIM_REFUSED);
}

void sim_run(ebb_sim *sim)
{
    if (sim->status)
        return;
    sim->stage = STAGE_RUNNING;
    run_start(&sim->run);
    const double start = host_seconds(), cpu_start = host_cpu_seconds();
    run_to_end(&sim->run);
    sim->seconds = host_seconds() - start;
    sim->cpu_seconds = host_cpu_seconds() - cpu_start;
    sim->stage = STAGE_OVER;
    run_finish(&sim->run);
    take_error_from_run(sim, SIM_FAILED);
}

void sim_destroy(ebb_sim *sim)
{
    if (sim->stage != STAGE_OPTIONS) {
        if (sim->run.shared && sim->model.cleanup)
            sim->model.cleanup(sim->run.shared);
        free(sim->run.shared);
        free(sim->stand_in_data);
        run_destroy(&sim->run);
    }
    options_destroy(&sim->options);
    buffer_destroy(&sim->error);
    free(sim);
}
