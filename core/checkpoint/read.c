#include "checkpoint/checkpoint.h"

#include "base/format.h"
#include "checkpoint/block_file.h"
#include "checkpoint/compatibility.h"
#include "checkpoint/global_state.h"
#include "checkpoint/manifest.h"
#include "checkpoint/output_files.h"
#include "checkpoint/parts.h"

#include <errno.h>
#include <inttypes.h>

static void refuse_file(ebb_sim *sim, const char *path, int error)
{
    if (error)
        sim_refuse(sim, "--resume: cannot read %s: %s", path, block_file_describe(error));
}

static void refuse_manifest(ebb_sim *sim, const char *folder, int error)
{
    struct buffer path = {0};
    buffer_printf(&path, MANIFEST_NAME, folder);
    if (error == ENOENT)
        sim_refuse(sim, "--resume: there is no checkpoint in '%s': %s is missing", folder,
                   path.bytes);
    refuse_file(sim, path.bytes, error);
    buffer_destroy(&path);
}

const char *checkpoint_open_together(struct checkpoints *checkpoints, ebb_sim *sim,
                                     const char *folder)
{
    if (sim->net->rank == 0 && !sim->status && folder_is_locked(folder))
        sim_refuse(sim, "--resume: another run is using '%s'; wait for it to end", folder);
    if (sim->net->rank == 0 && !sim->status) {
        struct buffer path = {0};
        buffer_printf(&path, MANIFEST_NAME, folder);
        struct block_file file = block_file_open(path.bytes);
        const bool whole = block_file_read(&file, &checkpoints->manifest) && !file.size &&
                           !manifest_section(&checkpoints->manifest, SECTION_PARTS).damaged;
        const int error = block_file_close(&file);
        refuse_manifest(sim, folder, error || whole ? error : BLOCK_FILE_DAMAGED);
        buffer_destroy(&path);
    }
    if (!sim_agree_on_error(sim))
        return NULL;
    collective_broadcast(sim->net, &checkpoints->manifest);
    return compatibility_model_source(manifest_section(&checkpoints->manifest, SECTION_OPTIONS));
}

void checkpoint_adopt_options(const struct checkpoints *checkpoints, ebb_sim *sim)
{
    if (!sim->status)
        compatibility_adopt_options(sim, manifest_section(&checkpoints->manifest, SECTION_OPTIONS));
    if (!sim->status)
        compatibility_check_version(sim, manifest_section(&checkpoints->manifest, SECTION_MODEL));
    if (!sim->status && sim->net->rank == 0)
        compatibility_check_inputs(sim, manifest_section(&checkpoints->manifest, SECTION_INPUTS));
}

static void read_state(const struct checkpoints *checkpoints, ebb_sim *sim)
{
    const struct buffer *manifest = &checkpoints->manifest;
    struct pe *pe = &sim->run.pe;
    /* What setup printed is in the files already. */
    buffer_clear(&pe->services->output.waiting);
    struct decoder global_state = manifest_section(manifest, SECTION_GLOBAL_STATE);
    global_state_unpack(sim, &checkpoints->shared_baseline,
                        compatibility_shared_is_plain(manifest_section(manifest, SECTION_LAYOUT)),
                        &global_state);
    if (global_state.damaged)
        refuse_manifest(sim, checkpoints->options.resume, BLOCK_FILE_DAMAGED);
    if (sim->run.end < pe->gvt.key.time)
        sim_refuse(sim, "--end takes a time of %s or later, where the checkpoint is, not %s",
                   format_real(pe->gvt.key.time).text, format_real(sim->run.end).text);
    const uint64_t lps = parts_read_together(sim, checkpoints->options.resume,
                                             manifest_section(manifest, SECTION_PARTS));
    /* A damaged part leaves other ranks short of LPs, and is the better thing to name. */
    if (sim_agree_on_error(sim) && lps != pe->lp_table.count)
        refuse_manifest(sim, checkpoints->options.resume, BLOCK_FILE_DAMAGED);
}

/* An error in an unpack handler that converts is the model's way to refuse. */
static void agree_on_conversion(ebb_sim *sim, uint32_t saved_version)
{
    if (sim_agree_on_error(sim) && run_agree_on_error(&sim->run))
        sim_refuse(sim,
                   "--resume: version %" PRIu32 " of the model '%s' cannot read this checkpoint "
                   "of version %" PRIu32 ": %s",
                   sim->model.version, sim->model.name, saved_version,
                   sim->run.pe.error_text.bytes);
}

void checkpoint_restore_together(struct checkpoints *checkpoints, ebb_sim *sim)
{
    const struct buffer *manifest = &checkpoints->manifest;
    struct services *services = &sim->run.services;
    const struct decoder model = manifest_section(manifest, SECTION_MODEL);
    const uint32_t version = compatibility_saved_version(model);
    global_state_note_shared(sim, &checkpoints->shared_baseline);
    compatibility_check_layout(sim, manifest_section(manifest, SECTION_LAYOUT), version);
    if (!sim_agree_on_error(sim))
        return;
    if (sim->net->rank == 0)
        compatibility_check_plug_in(sim, model);
    services->saved_version = version;
    services->converts = version != sim->model.version;
    read_state(checkpoints, sim);
    if (services->converts)
        agree_on_conversion(sim, version);
    services->saved_version = sim->model.version;
    services->converts = false;
    if (sim_agree_on_error(sim) && sim_agree_on_run_error(sim, EBB_FAILED) && sim->net->rank == 0)
        output_files_check(sim, manifest_section(manifest, SECTION_OUTPUTS));
    sim_agree_on_error(sim);
}

void checkpoint_continue_output(const struct checkpoints *checkpoints, ebb_sim *sim)
{
    output_files_restore(sim, manifest_section(&checkpoints->manifest, SECTION_OUTPUTS));
}
