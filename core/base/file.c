#include "base/file.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>
#include <zlib.h>

int file_check_readable(const char *path)
{
    struct stat status;
    if (stat(path, &status) || access(path, R_OK))
        return errno;
    return S_ISDIR(status.st_mode) ? EISDIR : 0;
}

int file_read(const char *path, size_t limit, struct buffer *contents)
{
    FILE *file = fopen(path, "rb");
    if (!file)
        return errno;
    char block[BUFSIZ];
    for (size_t size; contents->size <= limit && (size = fread(block, 1, sizeof block, file));)
        buffer_append(contents, block, size);
    const int error = ferror(file) ? errno : contents->size > limit ? EFBIG : 0;
    fclose(file);
    return error;
}

int file_sum_up(const char *path, uint64_t limit, FILE *copy, struct file_sum *sum)
{
    *sum = (struct file_sum){0};
    FILE *file = fopen(path, "rb");
    if (!file)
        return errno;
    unsigned char block[1 << 16];
    bool copied = true;
    for (size_t size;
         copied && (size = fread(block, 1, MIN(limit - sum->size, sizeof block), file));) {
        sum->size += size;
        sum->checksum = crc32_z(sum->checksum, block, size);
        copied = !copy || fwrite(block, 1, size, copy) == size;
    }
    const int error = ferror(file) || !copied ? errno : 0;
    fclose(file);
    return error;
}

/* Returns the last part of the path. */
static const char *stat_folder_of(const char *path, struct stat *status)
{
    const char *slash = strrchr(path, '/');
    struct buffer folder = {0};
    buffer_printf(&folder, "%.*s.", slash ? (int)(slash - path + 1) : 0, path);
    if (stat(folder.bytes, status))
        *status = (struct stat){0};
    buffer_destroy(&folder);
    return slash ? slash + 1 : path;
}

bool file_is_same(const char *first, const char *second)
{
    struct stat a, b;
    const bool both_exist = !stat(first, &a) && !stat(second, &b);
    const bool alike = both_exist ? S_ISREG(a.st_mode)
                                  : !strcmp(stat_folder_of(first, &a), stat_folder_of(second, &b));
    return alike && a.st_dev == b.st_dev && a.st_ino == b.st_ino;
}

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

/* In `made`, each path ends with a zero. */
static int make_folder(const char *path, struct buffer *made)
{
    if (mkdir(path, 0777))
        return errno == EEXIST ? 0 : errno;
    buffer_append(made, path, strlen(path) + 1);
    return 0;
}

int file_make_folders(const char *path, struct buffer *made)
{
    if (!*path)
        return ENOENT;
    struct buffer above = {0};
    for (const char *slash = path; (slash = strchr(slash + 1, '/'));) {
        buffer_set(&above, path, (size_t)(slash - path));
        make_folder(above.bytes, made);
    }
    buffer_destroy(&above);
    return make_folder(path, made);
}

void file_remove_empty_folders(const struct buffer *made)
{
    for (size_t at = made->size; at--;)
        if (!at || !made->bytes[at - 1])
            rmdir(made->bytes + at);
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

void file_reserve_standard_streams(void)
{
    for (int stream = STDIN_FILENO; stream <= STDERR_FILENO; stream++)
        if (fcntl(stream, F_GETFD) < 0 &&
            open("/dev/null", stream == STDIN_FILENO ? O_WRONLY : O_RDONLY) < 0)
            return;
}
