#include "ross/stats_files.h"

#include "ross/shim.h"

#include <fcntl.h>
#include <sys/stat.h>

static struct stats_file {
    struct buffer path, waiting; /* with no path, the file is not wanted */
    int descriptor;
} files[NUM_COL_TYPES];

/* An earlier run's folder is left alone. */
static int make_folder(void)
{
    if (!*g_st_stats_path)
        snprintf(g_st_stats_path, INST_MAX_LENGTH, "stats-output");
    memcpy(stats_directory, g_st_stats_path, INST_MAX_LENGTH);
    if (!mkdir(stats_directory, S_IRWXU))
        return 0;
    if (snprintf(stats_directory, INST_MAX_LENGTH, "%s-%ld-%ld", g_st_stats_path, (long)getpid(),
                 (long)time(NULL)) >= INST_MAX_LENGTH)
        return ENAMETOOLONG;
    return mkdir(stats_directory, S_IRWXU) ? errno : 0;
}

void stats_files_make_folder_together(void)
{
    int error = g_tw_mynode ? 0 : make_folder();
    MPI_Bcast(&error, 1, MPI_INT, 0, MPI_COMM_ROSS);
    if (error && !g_st_disable_out)
        shim_refuse("--stats-path: cannot make %s: %s", g_st_stats_path, strerror(error));
    MPI_Bcast(stats_directory, INST_MAX_LENGTH, MPI_CHAR, 0, MPI_COMM_ROSS);
}

void stats_files_open_together(collection_types kind)
{
    static const char *const names[] = {"gvt", "rt", "analysis-lps", "evtrace", "model"};
    struct stats_file *file = &files[kind];
    if (g_st_disable_out)
        return;
    if (!*g_st_stats_out)
        snprintf(g_st_stats_out, INST_MAX_LENGTH, "ross-stats");
    buffer_printf(&file->path, "%s/%s-%s.bin", stats_directory, g_st_stats_out, names[kind]);
    file->descriptor = open(file->path.bytes, O_WRONLY | O_CREAT | O_APPEND | O_CLOEXEC, 0666);
    int error = file->descriptor < 0 ? errno : 0;
    MPI_Allreduce(MPI_IN_PLACE, &error, 1, MPI_INT, MPI_MAX, MPI_COMM_ROSS);
    if (error)
        shim_refuse("cannot write %s: %s", file->path.bytes, strerror(error));
}

/* Appending is atomic on a local disk. Over NFS it takes the lock, where there are locks. */
static void flush(struct stats_file *file)
{
    struct flock lock = {.l_type = F_WRLCK};
    fcntl(file->descriptor, F_SETLKW, &lock);
    for (size_t done = 0; done < file->waiting.size;) {
        const ssize_t written =
            write(file->descriptor, file->waiting.bytes + done, file->waiting.size - done);
        if (written < 0 && errno != EINTR)
            shim_fail("cannot write %s: %s", file->path.bytes, strerror(errno));
        done += (size_t)MAX(written, 0);
    }
    lock.l_type = F_UNLCK;
    fcntl(file->descriptor, F_SETLK, &lock);
    buffer_clear(&file->waiting);
}

void st_buffer_push(int collection, char *bytes, int size)
{
    if (collection < 0 || collection >= NUM_COL_TYPES || size <= 0 || !files[collection].path.size)
        return;
    struct stats_file *file = &files[collection];
    buffer_append(&file->waiting, bytes, (size_t)size);
    if (file->waiting.size >= (unsigned)g_st_buffer_size)
        flush(file);
}

void stats_files_close(void)
{
    for (struct stats_file *file = files; file < files + NUM_COL_TYPES; file++) {
        if (!file->path.size)
            continue;
        flush(file);
        if (close(file->descriptor))
            shim_fail("cannot write %s: %s", file->path.bytes, strerror(errno));
        buffer_destroy(&file->path);
        buffer_destroy(&file->waiting);
        *file = (struct stats_file){0};
    }
}
