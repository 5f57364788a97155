#include "checkpoint/checkpoint.h"

#include "base/file.h"
#include "checkpoint/block_file.h"
#include "checkpoint/compatibility.h"
#include "checkpoint/global_state.h"
#include "checkpoint/manifest.h"
#include "checkpoint/output_files.h"
#include "services/serialize.h"

#include <errno.h>
#include <inttypes.h>
#include <math.h>
#include <stdlib.h>
#include <unistd.h>

enum { BLOCK_BYTES = 1 << 20 };

/* Otherwise this would show only when an LP first keeps a block, perhaps hours into the run. */
static void refuse_unpackable_types(ebb_sim *sim)
{
    const struct lp_table *lp_table = &sim->run.pe.lp_table;
    for (size_t i = 0;
         sim->plug_in.runtime && sim->plug_in.runtime->allocates && i < lp_table->type_count; i++) {
        const ebb_lp_type *type = &lp_table->types[i].declared;
        if (!type->flat && !type->pack && type->state_size)
            sim_refuse(sim,
                       "--checkpoint: the model allocates memory, which a checkpoint cannot "
                       "follow; give the LP type '%s' "
                       "pack and unpack handlers, or .flat = true if its state holds no pointers",
                       type->name);
    }
}

/* Leaves `error` empty if this run now has the folder to itself, as far as can be told. */
static void hold_lock(struct checkpoints *checkpoints, ebb_sim *sim, struct buffer *error)
{
    const char *folder = checkpoints->options.folder;
    const int outcome = checkpoints->lock.path.size ? 0 : folder_lock(&checkpoints->lock, folder);
    struct buffer *warning = outcome == ENOLCK ? pe_warn(&sim->run.pe, WARNING_NO_LOCKS) : NULL;
    if (warning)
        buffer_printf(warning,
                      "--checkpoint: the file system of '%s' has no locks, so make sure that no "
                      "other run uses that folder",
                      folder);
    if (outcome == EWOULDBLOCK)
        buffer_printf(error,
                      "--checkpoint: another run is using '%s'; wait for it to end, or name "
                      "another folder",
                      folder);
    else if (outcome && outcome != ENOLCK)
        buffer_printf(error, "--checkpoint: cannot write in '%s': %s", folder, strerror(outcome));
}

static void refuse_foreign_file(ebb_sim *sim, const char *path, bool may_be_empty)
{
    if (folder_file_is_foreign(path, may_be_empty))
        sim_refuse(sim,
                   "--checkpoint: %s is no checkpoint's, and would be overwritten; name another "
                   "folder",
                   path);
}

static void warn_of_replacing(const struct checkpoints *checkpoints, ebb_sim *sim,
                              const char *manifest)
{
    const struct checkpoint_options *options = &checkpoints->options;
    struct buffer resumed = {0};
    if (options->resume)
        buffer_printf(&resumed, MANIFEST_NAME, options->resume);
    const bool replaces =
        !access(manifest, F_OK) && !(options->resume && file_is_same(manifest, resumed.bytes));
    struct buffer *text = replaces ? pe_warn(&sim->run.pe, WARNING_REPLACES_CHECKPOINT) : NULL;
    if (text)
        buffer_printf(text,
                      "this run will replace the checkpoint in '%s'; a run goes on from that only "
                      "with --resume=%s",
                      options->folder, options->folder);
    buffer_destroy(&resumed);
}

static void claim_folder(struct checkpoints *checkpoints, ebb_sim *sim)
{
    const char *folder = checkpoints->options.folder;
    struct buffer manifest = {0}, draft = {0}, problem = {0};
    buffer_printf(&manifest, MANIFEST_NAME, folder);
    buffer_printf(&draft, DRAFT_NAME, folder);
    int error = file_make_folders(folder, &checkpoints->folders_made);
    if (!error)
        hold_lock(checkpoints, sim, &problem);
    if (problem.size)
        sim_refuse(sim, "%s", problem.bytes);
    else if (!error)
        error = access(folder, W_OK) ? errno : file_check_writable(manifest.bytes);
    if (error)
        sim_refuse(sim, "--checkpoint: cannot write in '%s': %s", folder, strerror(error));
    refuse_foreign_file(sim, manifest.bytes, false);
    refuse_foreign_file(sim, draft.bytes, true);
    warn_of_replacing(checkpoints, sim, manifest.bytes);
    buffer_destroy(&manifest);
    buffer_destroy(&draft);
    buffer_destroy(&problem);
}

void checkpoint_prepare_together(struct checkpoints *checkpoints, ebb_sim *sim)
{
    /* A resumed run may go further. */
    sim->run.pe.dropped_from = INFINITY;
    sim->run.services.will_be_packed = true;
    refuse_unpackable_types(sim);
    global_state_note_shared(sim, &checkpoints->shared_baseline);
    if (sim->net->rank == 0) {
        claim_folder(checkpoints, sim);
        compatibility_pack_inputs(sim, &checkpoints->inputs);
        compatibility_pack_model(sim, &checkpoints->model);
    }
    sim_agree_on_error(sim);
}

struct part_writer {
    struct block_file file;
    struct buffer block;
};

static struct buffer *buffer_for_block(ebb_id lp, void *context)
{
    (void)lp;
    struct part_writer *writer = context;
    if (writer->block.size >= BLOCK_BYTES) {
        block_file_write(&writer->file, &writer->block);
        buffer_clear(&writer->block);
    }
    return &writer->block;
}

static void complain(struct buffer *error, const char *path, int number)
{
    if (number && !error->size)
        buffer_printf(error,
                      "--checkpoint: cannot write %s: %s; any earlier checkpoint there "
                      "still holds",
                      path, strerror(number));
}

static struct part_entry write_part(struct pe *pe, const char *folder, uint64_t generation,
                                    struct buffer *error)
{
    const struct lp_table *lp_table = &pe->lp_table;
    struct part_entry entry = {generation, (uint64_t)pe->net->rank, .lps = lp_table->count};
    if (lp_table->count) {
        entry.first_id = lp_table_at(lp_table, 0)->id;
        entry.last_id = lp_table_at(lp_table, lp_table->count - 1)->id;
    }
    struct buffer path = {0};
    buffer_printf(&path, PART_NAME, folder, generation, entry.rank);
    struct part_writer writer = {.file = block_file_create(path.bytes)};
    serialize_lps(pe, buffer_for_block, &writer);
    block_file_write(&writer.file, &writer.block);
    complain(error, path.bytes, block_file_finish(&writer.file));
    entry.size = writer.file.size;
    entry.checksum = writer.file.checksum;
    buffer_destroy(&writer.block);
    buffer_destroy(&path);
    return entry;
}

static void compose_manifest(const struct checkpoints *checkpoints, ebb_sim *sim,
                             const struct buffer *global_state, const struct buffer *parts,
                             struct buffer *out, struct buffer *error)
{
    size_t start = start_field(out);
    compatibility_pack_options(sim, out);
    end_field(out, start);
    put_field(out, checkpoints->inputs.bytes, checkpoints->inputs.size);
    start = start_field(out);
    compatibility_pack_layout(sim, out);
    end_field(out, start);
    put_field(out, global_state->bytes, global_state->size);
    start = start_field(out);
    complain(error, "the model's output", output_files_pack(sim, out));
    end_field(out, start);
    put_field(out, parts->bytes, parts->size);
    put_field(out, checkpoints->model.bytes, checkpoints->model.size);
}

/* Returns whether the new manifest has taken the old one's place. */
static bool publish(const char *folder, const struct buffer *manifest, struct buffer *error)
{
    struct buffer path = {0}, draft = {0};
    buffer_printf(&path, MANIFEST_NAME, folder);
    buffer_printf(&draft, DRAFT_NAME, folder);
    struct block_file file = block_file_create(draft.bytes);
    block_file_write(&file, manifest);
    complain(error, draft.bytes, block_file_finish(&file));
    complain(error, folder, sync_folder(folder));
    const bool published = !error->size && !rename(draft.bytes, path.bytes);
    complain(error, path.bytes, published ? sync_folder(folder) : errno);
    unlink(draft.bytes);
    buffer_destroy(&path);
    buffer_destroy(&draft);
    return published;
}

bool checkpoint_write_together(struct checkpoints *checkpoints, ebb_sim *sim, struct buffer *error)
{
    const char *folder = checkpoints->options.folder;
    const bool leads = sim->net->rank == 0;
    /* A run that was over and has been rewound has given its lock back. */
    if (leads)
        hold_lock(checkpoints, sim, error);
    collective_first_text(sim->net, error);
    if (error->size)
        return false;
    struct buffer global_state = {0}, parts = {0}, manifest = {0};
    put_word(&parts, leads ? folder_next_generation(folder) : 0);
    collective_broadcast(sim->net, &parts);
    const uint64_t generation = get_word(&(struct decoder){parts.bytes, parts.size, false});

    global_state_pack_together(sim, &checkpoints->shared_baseline, &global_state);
    const struct part_entry own = write_part(&sim->run.pe, folder, generation, error);
    buffer_set(&parts, &own, sizeof own);
    collective_gather(sim->net, &parts);
    collective_first_text(sim->net, error);
    /* A pack handler may have failed, which leaves the parts of no use. */
    const bool whole = !run_agree_on_error(&sim->run) && !error->size;

    if (leads) {
        if (whole)
            compose_manifest(checkpoints, sim, &global_state, &parts, &manifest, error);
        const bool published = whole && publish(folder, &manifest, error);
        /* If it is not known which manifest a crash would leave, both need their parts. */
        if (!published)
            folder_remove_generation(folder, generation);
        else if (!error->size)
            folder_keep_generation(folder, generation, &checkpoints->lock);
    }
    collective_first_text(sim->net, error);
    buffer_destroy(&global_state);
    buffer_destroy(&parts);
    buffer_destroy(&manifest);
    return !error->size;
}
