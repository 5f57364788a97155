#include "checkpoint/output_files.h"

#include "base/file.h"

#include <errno.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

/* What a file held at the checkpoint. */
struct written {
    ebb_file *file; /* the one that now serves the same option; NULL if that is no regular file */
    const char *option, *path;
    uint64_t size, checksum;
};

static bool is_special(const char *path)
{
    struct stat status;
    return !stat(path, &status) && !S_ISREG(status.st_mode);
}

int output_files_pack(ebb_sim *sim, struct buffer *out)
{
    const struct output *output = &sim->run.services.output;
    for (size_t i = 0; i < output->file_count; i++) {
        ebb_file *file = output->files[i];
        if (!file->path || is_special(file->path))
            continue;
        if (!output_drain(file) || fflush(file->stream) || fsync(fileno(file->stream)))
            return errno;
        char *whole = realpath(file->path, NULL);
        put_text(out, file->option);
        put_text(out, whole ? whole : file->path);
        put_word(out, file->size);
        put_word(out, file->checksum);
        free(whole);
    }
    return 0;
}

static struct written read_written(const ebb_sim *sim, struct decoder *in)
{
    const char *option = get_text(in);
    struct written written = {.option = option, .path = get_text(in)};
    written.size = get_word(in);
    written.checksum = get_word(in);
    const struct output *output = &sim->run.services.output;
    for (size_t i = 0; option && written.path && i < output->file_count; i++) {
        ebb_file *file = output->files[i];
        if (file->path && !strcmp(file->option, option) && !is_special(file->path))
            written.file = file;
    }
    return written;
}

/* Whether the file at `path` starts with that text, which goes to `copy` if there is one. */
static bool starts_with(const char *path, const struct written *written, FILE *copy)
{
    struct file_sum found;
    return !written->size || (!file_sum_up(path, written->size, copy, &found) &&
                              found.size == written->size && found.checksum == written->checksum);
}

static bool reopen(const struct written *written)
{
    ebb_file *file = written->file;
    file->size = written->size;
    file->checksum = written->checksum;
    if (written->size && starts_with(file->path, written, NULL))
        return !truncate(file->path, (off_t)written->size) &&
               (file->stream = fopen(file->path, "a"));
    file->stream = fopen(file->path, "w");
    return file->stream && starts_with(written->path, written, file->stream);
}

/* The text is only in its old file, which must therefore be no other option's. */
static void check_old_file(ebb_sim *sim, const struct written *written)
{
    for (size_t i = 0; i < sim->options.count; i++) {
        const struct option_value *other = &sim->options.values[i];
        if (other->declared.type == EBB_OUTPUT_FILE && other->text &&
            strcmp(other->declared.name, written->option) != 0 &&
            file_is_same(other->text, written->path) && starts_with(written->path, written, NULL))
            sim_refuse(sim,
                       "--resume: --%s would overwrite %s, which holds what --%s had taken when "
                       "the checkpoint was written",
                       other->declared.name, other->text, written->option);
    }
}

void output_files_check(ebb_sim *sim, struct decoder in)
{
    while (in.left) {
        const struct written written = read_written(sim, &in);
        if (!written.option || !written.path ||
            (written.file ? starts_with(written.file->path, &written, NULL) : !written.size))
            continue;
        check_old_file(sim, &written);
        if (written.file && !starts_with(written.path, &written, NULL))
            sim_refuse(sim,
                       "--resume: %s no longer holds what --%s had taken when the checkpoint "
                       "was written; put it back, or give --%s=- to get only the rest",
                       written.path, written.option, written.option);
    }
}

void output_files_restore(ebb_sim *sim, struct decoder in)
{
    while (in.left && !sim->status) {
        const struct written written = read_written(sim, &in);
        if (written.file && !reopen(&written))
            sim_refuse(sim, "--%s: cannot write %s: %s", written.file->option, written.file->path,
                       strerror(errno));
    }
}
