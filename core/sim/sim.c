#include "sim/sim.h"

#include "base/format.h"
#include "base/memory.h"
#include "services/packing.h"
#include "services/runtime.h"
#include "services/state_saving.h"
#include "sim/results.h"
#include "sim/settings.h"

#include <stdlib.h>

ebb_sim *sim_create(struct transport *transport)
{
    ebb_sim *sim = must_allocate_zeroed(1, sizeof *sim);
    sim->net = must_allocate(sizeof *sim->net);
    net_open(sim->net, transport);
    sim->text_stream = stdout;
    sim_declare(sim, KERNEL_OPTIONS);
    return sim;
}

void sim_declare(ebb_sim *sim, const ebb_option *table)
{
    if (!sim->status && !options_declare(&sim->options, table, false, &sim->error))
        sim->status = EBB_REFUSED;
}

void sim_set_model(ebb_sim *sim, const ebb_model *model)
{
    if (model->interface_version > EBB_INTERFACE)
        sim_refuse(sim,
                   "the model was built for interface %d of a newer ebb, and ebb %s has "
                   "interface %d; upgrade ebb, or build the model again with this one's ebb.h",
                   model->interface_version, EBB_VERSION, EBB_INTERFACE);
    else if (model->interface_version < 1)
        sim_refuse(sim, "the model's .interface_version must be EBB_INTERFACE; EBB_MODEL sets it");
    else if (!model->pack != !model->unpack)
        sim_refuse(sim, "the model needs both a .pack and an .unpack hook, or neither");
    else if (!model->name || !*model->name)
        sim_refuse(sim, "the model has no .name");
    if (sim->status)
        return;
    /* Interface 1 ended with `cleanup`. */
    memcpy(&sim->model, model,
           model->interface_version > 1 ? sizeof *model : END_OF(ebb_model, cleanup));
    sim->first_version = sim->model.version;
    if (!options_declare(&sim->options, model->options, true, &sim->error))
        sim->status = EBB_REFUSED;
    else if (model->end != 0)
        sim_set_default_end(sim, model->end);
}

void sim_set_default_end(ebb_sim *sim, double end)
{
    struct option_value *value = options_find(&sim->options, "end");
    if (!(end >= 0))
        ebb_refuse(sim, "the model's default end is %g; it must be zero or more", end);
    else if (!value->given)
        option_assign(value, format_real(end).text, &sim->error);
}

struct buffer *sim_start_refusal(ebb_sim *sim)
{
    if (sim->status)
        return NULL;
    sim->status = EBB_REFUSED;
    return &sim->error;
}

void sim_refuse(ebb_sim *sim, const char *format, ...)
{
    if (!sim_start_refusal(sim))
        return;
    va_list arguments;
    va_start(arguments, format);
    buffer_vprintf(&sim->error, format, arguments);
    va_end(arguments);
}

bool sim_agree_on_error(ebb_sim *sim)
{
    collective_first_text(sim->net, &sim->error);
    if (sim->error.size && !sim->status)
        sim->status = sim->stage < STAGE_RUNNING ? EBB_REFUSED : EBB_FAILED;
    return !sim->status;
}

void sim_set_option(ebb_sim *sim, const char *name, const char *text)
{
    if (sim->status)
        return;
    struct option_value *value = options_require(&sim->options, name, &sim->error);
    if (value && option_assign(value, text, &sim->error))
        value->given = true;
    else
        sim->status = EBB_REFUSED;
}

ebb_file *sim_add_output(ebb_sim *sim, const char *option)
{
    struct output *output = &sim->run.services.output;
    for (size_t i = 0; i < output->file_count; i++)
        if (!strcmp(output->files[i]->option, option))
            return output->files[i];
    const char *path = options_find_visible(&sim->options, option)->text;
    if (compress_is_missing(path))
        ebb_refuse(sim, "--%s: this build has no libzstd; end the name in .gz instead", option);
    if (path && strcmp(path, "-") != 0)
        return output_add_file(output, option, path, NULL);
    return output_add_file(output, option, NULL, sim->text_stream);
}

void sim_renew_stand_in(ebb_sim *sim, double now)
{
    sim->stand_in.now = now;
    ebb_use_stream(&sim->stand_in, 0);
}

static void call_pause(void *context)
{
    ebb_sim *sim = context;
    sim_renew_stand_in(sim, run_now(&sim->run));
    sim->in_pause = true;
    sim->model.pause(sim, sim->shared);
    sim->in_pause = false;
}

static void end_run(ebb_sim *sim)
{
    if (!sim->stand_in.pe)
        return;
    free(sim->stand_in.data);
    run_destroy(&sim->run);
}

static void begin_run(ebb_sim *sim, const struct settings *settings)
{
    struct pe *pe = &sim->run.pe;
    end_run(sim);
    run_init(&sim->run, sim->net, settings);
    sim->run.services.saved_version = sim->first_version;
    sim->run.on_pause = call_pause;
    sim->run.pause_context = sim;
    sim_add_output(sim, "output");
    runtime_attach(pe, &sim->plug_in);

    struct lp *data = must_allocate_zeroed(1, sizeof *data);
    data->id = ID_LIMIT - 1;
    data->random = generator_first_counter(settings->seed, data->id);
    sim->stand_in = pe->running;
    handler_enter(&sim->stand_in, data, HANDLER_STAND_IN, &pe->gvt.key, NULL);
}

void sim_make_idle_stand_in(ebb_sim *sim)
{
    begin_run(sim, &(struct settings){.scheduler = &SCHEDULER_SEQUENTIAL});
}

static void set_trace(ebb_sim *sim)
{
    struct pe *pe = &sim->run.pe;
    const char *lps = sim->run.settings.trace.lps;
    if (lps && !ranges_parse(&pe->services->trace.lps, lps))
        ebb_refuse(sim, "--trace takes all, or LP ids as in 0,5,10-20, not '%s'", lps);
    if (!ranges_start_below(&pe->services->trace.lps, pe->lp_table.total))
        ebb_refuse(sim, "--trace takes LP ids from 0 to %s, not '%s'",
                   format_count(pe->lp_table.total - 1).text, lps);
    pe->services->trace.from = sim->run.settings.trace.from;
    pe->services->trace.to = sim->run.settings.trace.to;
}

static void warn_of_log_gap(struct pe *pe)
{
    const struct ebb_runtime *runtime = pe->services->plug_in.runtime;
    for (size_t i = 0; runtime && runtime->log_gap && i < pe->lp_table.type_count; i++) {
        struct buffer *text =
            pe->lp_table.types[i].saves_state ? pe_warn(pe, WARNING_LOG_GAP) : NULL;
        if (text)
            buffer_printf(text,
                          "events are undone by snapshots, which is slower for large LPs, since "
                          "not every store of the model can be logged: %s",
                          runtime->log_gap);
    }
}

static void check_model(ebb_sim *sim)
{
    const struct pe *pe = &sim->run.pe;
    if (!pe->lp_table.total)
        ebb_refuse(sim, "the model added no LPs; its setup must call ebb_add_lps");
    if (sim->run.settings.scheduler == &SCHEDULER_CONSERVATIVE && pe->group_lookahead == 0)
        ebb_refuse(sim, "--sync=conservative needs a lookahead above 0, and the model has none; "
                        "a sequential run reports the smallest delay between LPs");
}

bool sim_agree_on_run_error(ebb_sim *sim, ebb_status status)
{
    if (!sim->status && run_agree_on_error(&sim->run)) {
        sim->status = status;
        buffer_set(&sim->error, sim->run.pe.error_text.bytes, sim->run.pe.error_text.size);
    }
    return !sim->status;
}

bool sim_meet_together(ebb_sim *sim, enum joint_call call)
{
    if (sim->stage == STAGE_OPTIONS)
        return false;
    const unsigned calls = run_meet_together(&sim->run, call);
    /* The ranks of a program are out of step for good, so none may wait for another again. Those in
     * a hook of the model's come back into step as they leave it. */
    if (calls != call && sim->with_program && !sim->status) {
        sim->status = EBB_FAILED;
        buffer_set(&sim->error, sim->run.pe.error_text.bytes, sim->run.pe.error_text.size);
    }
    return sim->run.stop != STOP_ERROR;
}

/* Before the LPs are gone through one by one, which for an absurd count would take hours. */
static void check_room_for_lps(ebb_sim *sim)
{
    struct pe *pe = &sim->run.pe;
    const double even_part = lp_table_total_bytes(&pe->lp_table) / sim->net->ranks;
    const double host = (double)host_memory_share(1);
    if (even_part > host)
        pe_fail_for_lps(pe, pe->lp_table.total / (ebb_id)sim->net->ranks, even_part,
                        host / sim->net->ranks_on_host);
}

/* Large states that need snapshots seldom gain from more ranks, and folding them afterwards costs
 * as much as a short run. So if one rank holds them with ease they start there, and may spread. */
static bool starts_folded_together(ebb_sim *sim)
{
    enum { DEAR_SNAPSHOT_TICKS = 32000, DEAR_MOVE_BYTES = 16 << 20, SHARE_OVER_STATES = 16 };
    const struct run *run = &sim->run;
    const struct pe *pe = &run->pe;
    const double bytes = lp_table_total_bytes(&pe->lp_table);
    bool folds = run->may_fold && !run->settings.memory && !run->settings.chaos &&
                 pe->group_lookahead == 0 && bytes >= DEAR_MOVE_BYTES &&
                 state_saving_snapshot_ticks(pe) >= DEAR_SNAPSHOT_TICKS &&
                 sim->net->ranks_on_host == sim->net->ranks &&
                 SHARE_OVER_STATES * bytes < (double)host_memory_share(sim->net->ranks);
    /* What the others will allocate is not known yet. */
    for (size_t i = 0; i < pe->lp_table.type_count; i++)
        folds &= pe->lp_table.types[i].declared.flat;
    return !collective_any(sim->net, !folds);
}

static void claim_lps(ebb_sim *sim)
{
    struct pe *pe = &sim->run.pe;
    struct mapping *mapping = &pe->mapping;

    if (!mapping->group_of)
        mapping->groups = pe->lp_table.total;
    mapping_start(mapping, sim->net->ranks);
    sim->run.may_fold = sim->net->ranks > 1 && sim->run.settings.is_all_auto &&
                        !packing_type_that_cannot_move(&pe->lp_table);
    if (starts_folded_together(sim))
        mapping_place(mapping, &(struct placement){.at_work = 1});
    if (sim->run.settings.mapping != MAPPING_OF_MODEL)
        mapping->rank_of = sim->run.settings.mapping == MAPPING_BLOCK ? NULL : mapping_round_robin;

    uint64_t fingerprint = hash_pair(pe->lp_table.total, bits_of(pe->lookahead));
    fingerprint =
        hash_pair(hash_pair(fingerprint, bits_of(pe->group_lookahead)), bits_of(sim->run.end));
    struct buffer scratch = {0};
    if (!mapping_claim(mapping, sim->net->rank, &pe->lp_table, &fingerprint, &scratch))
        ebb_refuse(sim, "%s", scratch.bytes);
    buffer_set(&scratch, &fingerprint, sizeof fingerprint);
    collective_broadcast(sim->net, &scratch);
    if (memcmp(scratch.bytes, &fingerprint, sizeof fingerprint) != 0)
        ebb_refuse(sim,
                   "setup gave rank %d other LPs, or another lookahead, end or mapping, than "
                   "rank 0; it must describe the same model on every rank",
                   sim->net->rank);
    buffer_destroy(&scratch);
}

void sim_set_up_together(ebb_sim *sim, const struct settings *settings)
{
    begin_run(sim, settings);
    sim->stage = STAGE_SETUP;
    if (sim->model.setup && settings->scheduler->set_up)
        settings->scheduler->set_up(&sim->run, sim->model.setup, sim);
    else if (sim->model.setup)
        sim->model.setup(sim);
    struct pe *pe = &sim->run.pe;
    pe->group_lookahead = MAX(pe->group_lookahead, pe->lookahead);
    check_model(sim);
    set_trace(sim);
    if (sim_agree_on_run_error(sim, EBB_REFUSED))
        check_room_for_lps(sim);
    if (sim_agree_on_run_error(sim, EBB_FAILED))
        claim_lps(sim);
    if (sim_agree_on_run_error(sim, EBB_REFUSED))
        run_lay_out_together(&sim->run);
    warn_of_log_gap(pe);
    if (sim_agree_on_run_error(sim, EBB_FAILED))
        sim->stage = STAGE_READY;
}

void sim_clean_up_model(ebb_sim *sim)
{
    if (sim->stage != STAGE_OPTIONS && sim->shared && sim->model.cleanup)
        sim->model.cleanup(sim->shared);
}

void sim_destroy(ebb_sim *sim)
{
    for (size_t i = 0; i < sim->shared_blocks.size / sizeof(void *); i++)
        free(((void **)sim->shared_blocks.bytes)[i]);
    buffer_destroy(&sim->shared_blocks);
    host_copies_destroy(&sim->inputs);
    end_run(sim);
    results_destroy(sim);
    options_destroy(&sim->options);
    buffer_destroy(&sim->error);
    free(sim->model_source);
    net_close(sim->net);
    free(sim->net);
    free(sim);
}
