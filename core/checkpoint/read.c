#include "checkpoint/checkpoint.h"

#include "base/format.h"
#include "checkpoint/block_file.h"
#include "checkpoint/compatibility.h"
#include "checkpoint/global_state.h"
#include "checkpoint/manifest.h"
#include "checkpoint/output_files.h"
#include "services/serialize.h"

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

/* Returns how many of this rank's LPs the part holds. */
static uint64_t read_part(ebb_sim *sim, const char *folder, const struct part_entry *entry)
{
    struct buffer path = {0}, block = {0};
    buffer_printf(&path, PART_NAME, folder, entry->generation, entry->rank);
    struct block_file file = block_file_open(path.bytes);
    uint64_t lps = 0;
    bool damaged = false;
    while (!damaged && block_file_read(&file, &block)) {
        struct decoder in = {block.bytes, block.size, false};
        lps += deserialize_lps(&sim->run.pe, &in);
        damaged = in.damaged;
    }
    const int error = block_file_close(&file);
    damaged |= file.checksum != entry->checksum;
    refuse_file(sim, path.bytes, error || !damaged ? error : BLOCK_FILE_DAMAGED);
    buffer_destroy(&path);
    buffer_destroy(&block);
    return lps;
}

static void read_parts(const struct checkpoints *checkpoints, ebb_sim *sim)
{
    const char *folder = checkpoints->options.resume;
    const struct lp_table *lp_table = &sim->run.pe.lp_table;
    const struct decoder section = manifest_section(&checkpoints->manifest, SECTION_PARTS);
    const struct part_entry *entries = (const struct part_entry *)section.at;
    uint64_t lps = 0;
    for (size_t i = 0; i < section.left / sizeof *entries && !sim->status; i++) {
        const bool needed = lp_table->count && entries[i].lps &&
                            entries[i].last_id >= lp_table_at(lp_table, 0)->id &&
                            entries[i].first_id <= lp_table_at(lp_table, lp_table->count - 1)->id;
        /* Rank 0 also reads the parts that nobody needs, so that no damage goes unnoticed. */
        if (needed || (!entries[i].lps && sim->net->rank == 0))
            lps += read_part(sim, folder, &entries[i]);
    }
    if (lps != lp_table->count)
        refuse_manifest(sim, folder, BLOCK_FILE_DAMAGED);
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
    read_parts(checkpoints, sim);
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
        output_files_restore(sim, manifest_section(manifest, SECTION_OUTPUTS));
    sim_agree_on_error(sim);
}
