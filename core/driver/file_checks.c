#include "driver/file_checks.h"

#include "base/file.h"

#include <errno.h>

static bool names_a_file(const struct option_value *value, ebb_option_type type)
{
    return value->declared.type == type && value->text &&
           (type == EBB_INPUT_FILE || strcmp(value->text, "-") != 0);
}

static bool is_in_checkpoint(const char *path, const char *folder)
{
    const char *slash = strrchr(path, '/'), *name = slash ? slash + 1 : path;
    if (!folder || (strncmp(name, "manifest", 8) != 0 && strncmp(name, "part-", 5) != 0 &&
                    strcmp(name, LOCK_NAME) != 0))
        return false;
    struct buffer twin = {0};
    buffer_printf(&twin, "%s/%s", folder, name);
    const bool same = file_is_same(path, twin.bytes);
    buffer_destroy(&twin);
    return same;
}

/* The file may lie in the checkpoint's folder, which is otherwise made only after setup. */
static int check_writable(ebb_sim *sim, const char *path)
{
    struct checkpoints *checkpoints = &sim->driver->checkpoints;
    const char *checkpoint = checkpoints->options.folder;
    const int error = file_check_writable(path);
    return error == ENOENT && checkpoint &&
                   !file_make_folders(checkpoint, &checkpoints->folders_made)
               ? file_check_writable(path)
               : error;
}

static void check_output(ebb_sim *sim, const struct option_value *output)
{
    const struct checkpoint_options *options = &sim->driver->checkpoints.options;
    const int error = check_writable(sim, output->text);
    if (error)
        sim_refuse(sim, "--%s: cannot write %s: %s", output->declared.name, output->text,
                   strerror(error));
    if (sim->driver->plug_in && file_is_same(output->text, sim->model_source))
        sim_refuse(sim, "--%s would overwrite the plug-in %s", output->declared.name, output->text);
    if (is_in_checkpoint(output->text, options->resume) ||
        is_in_checkpoint(output->text, options->folder))
        sim_refuse(sim, "--%s would overwrite %s, which is part of a checkpoint",
                   output->declared.name, output->text);
    for (size_t i = 0; i < sim->options.count; i++) {
        const struct option_value *other = &sim->options.values[i];
        if (other != output &&
            (names_a_file(other, EBB_INPUT_FILE) || names_a_file(other, EBB_OUTPUT_FILE)) &&
            file_is_same(output->text, other->text))
            sim_refuse(sim, "--%s would overwrite %s, which --%s names too", output->declared.name,
                       output->text, other->declared.name);
    }
}

void file_checks_run(ebb_sim *sim)
{
    for (size_t i = 0; i < sim->options.count; i++) {
        const struct option_value *value = &sim->options.values[i];
        /* Rank 0 writes everything, and reads all but the model's own input. */
        const bool mine = sim->net->rank == 0;
        if (mine && names_a_file(value, EBB_OUTPUT_FILE))
            check_output(sim, value);
        const int error = (mine || value->of_model) && names_a_file(value, EBB_INPUT_FILE)
                              ? file_check_readable(value->text)
                              : 0;
        if (error)
            sim_refuse(sim, "--%s: cannot read %s: %s", value->declared.name, value->text,
                       strerror(error));
    }
}
