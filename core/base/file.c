#include "base/file.h"

#include "base/buffer.h"

#include <errno.h>
#include <fcntl.h>
#include <stdbool.h>
#include <stdio.h>
#include <sys/stat.h>
#include <unistd.h>

int file_check_writable(const char *path)
{
    struct stat status;
    if (!stat(path, &status)) {
        if (S_ISDIR(status.st_mode))
            return EISDIR;
        return access(path, W_OK) ? errno : 0;
    }
    const int made = open(path, O_WRONLY | O_CREAT | O_EXCL, 0666);
    if (made < 0)
        return errno == EEXIST ? 0 : errno; /* a link to a file that is yet to be made */
    close(made);
    unlink(path);
    return 0;
}

static int write_and_close(FILE *file, const void *bytes, size_t size)
{
    const int error = fwrite(bytes, 1, size, file) == size ? 0 : errno;
    return fclose(file) ? errno : error;
}

int file_replace(const char *path, const void *bytes, size_t size)
{
    struct stat status;
    const bool exists = !lstat(path, &status);
    struct buffer draft = {0};
    buffer_printf(&draft, "%s.%ld.part", path, (long)getpid());

    /* Devices, pipes and links are written in place, as is a file in a read-only folder. */
    int error;
    FILE *file = !exists || S_ISREG(status.st_mode) ? fopen(draft.bytes, "wx") : NULL;
    if (file) {
        if (exists)
            fchmod(fileno(file), status.st_mode);
        error = write_and_close(file, bytes, size);
        if (!error && rename(draft.bytes, path))
            error = errno;
        if (error)
            unlink(draft.bytes);
    } else {
        file = fopen(path, "w");
        error = file ? write_and_close(file, bytes, size) : errno;
    }
    buffer_destroy(&draft);
    return error;
}
