/* Calls that act on files, which cannot be undone. An event that makes one waits until it is safe,
 * and so needs no log of what the call stores. */
#include "formats.h"

#include <fcntl.h>
#include <stdio.h>
#include <string.h>
#include <sys/uio.h>

#define ACT(type, name, parameters, arguments, feigned)                                            \
    WRAP(type, name, LIST parameters)                                                              \
    {                                                                                              \
        return may_act() ? real_##name arguments : (feigned);                                      \
    }

ACT(FILE *, fopen, (const char *path, const char *mode), (path, mode), NULL)
ACT(FILE *, fopen64, (const char *path, const char *mode), (path, mode), NULL)
ACT(FILE *, fdopen, (int descriptor, const char *mode), (descriptor, mode), NULL)
ACT(FILE *, freopen, (const char *path, const char *mode, FILE *file), (path, mode, file), file)
ACT(FILE *, popen, (const char *command, const char *mode), (command, mode), NULL)
ACT(FILE *, tmpfile, (void), (), NULL)
ACT(int, fclose, (FILE * file), (file), 0)
ACT(int, pclose, (FILE * file), (file), 0)
ACT(size_t, fread, (void *to, size_t size, size_t n, FILE *file), (to, size, n, file), 0)
ACT(char *, fgets, (char *to, int room, FILE *file), (to, room, file), NULL)
ACT(int, fgetc, (FILE * file), (file), EOF)
ACT(int, getc, (FILE * file), (file), EOF)
ACT(int, getchar, (void), (), EOF)
ACT(int, ungetc, (int character, FILE *file), (character, file), character)
ACT(int, feof, (FILE * file), (file), 1)
ACT(int, ferror, (FILE * file), (file), 0)
ACT(long, ftell, (FILE * file), (file), 0)
ACT(int, fseek, (FILE * file, long offset, int origin), (file, offset, origin), 0)
ACT(int, fseeko, (FILE * file, off_t offset, int origin), (file, offset, origin), 0)
ACT(int, remove, (const char *path), (path), 0)
ACT(int, unlink, (const char *path), (path), 0)
ACT(int, rename, (const char *from, const char *to), (from, to), 0)
ACT(int, mkdir, (const char *path, mode_t mode), (path, mode), 0)
ACT(int, system, (const char *command), (command), 0)
ACT(int, close, (int descriptor), (descriptor), 0)
ACT(ssize_t, read, (int descriptor, void *to, size_t n), (descriptor, to, n), 0)
ACT(ssize_t, pread, (int descriptor, void *to, size_t n, off_t at), (descriptor, to, n, at), 0)
ACT(ssize_t, pwrite, (int descriptor, const void *from, size_t n, off_t at),
    (descriptor, from, n, at), (ssize_t)n)
ACT(ssize_t, writev, (int descriptor, const struct iovec *parts, int n), (descriptor, parts, n), -1)
ACT(off_t, lseek, (int descriptor, off_t offset, int origin), (descriptor, offset, origin), 0)

WRAP(void, rewind, FILE *file)
{
    if (may_act())
        real_rewind(file);
}

#define OPENER(name)                                                                               \
    WRAP(int, name, const char *path, int flags, ...)                                              \
    {                                                                                              \
        va_list arguments;                                                                         \
        va_start(arguments, flags);                                                                \
        const bool creates = flags & O_CREAT || (flags & O_TMPFILE) == O_TMPFILE;                  \
        const mode_t mode = creates ? va_arg(arguments, mode_t) : 0;                               \
        va_end(arguments);                                                                         \
        return may_act() ? real_##name(path, flags, mode) : -1;                                    \
    }
OPENER(open)
OPENER(open64)

#define SCANNERS(prefix)                                                                           \
    FORMATTED(prefix##fscanf, prefix##vfscanf,                                                     \
              may_act() ? real_##prefix##vfscanf(file, format, arguments) : EOF, FILE *file,       \
              const char *format)                                                                  \
    FORMATTED(prefix##scanf, prefix##vscanf, wrap_##prefix##vfscanf(stdin, format, arguments),     \
              const char *format)
SCANNERS()
SCANNERS(__isoc99_)
SCANNERS(__isoc23_)

REAL(void, free, void *);
REAL(void *, memcpy, void *, const void *, size_t);

/* The library must not grow the model's block itself, since that may be an LP's. */
WRAP(ssize_t, getdelim, char **line, size_t *room, int delimiter, FILE *file)
{
    char *read = NULL;
    size_t read_room = 0;
    ssize_t length = may_act() ? real_getdelim(&read, &read_room, delimiter, file) : -1;
    if (length >= 0 && (!*line || *room <= (size_t)length)) {
        runtime_release(*line);
        *line = runtime_allocate(read_room);
        *room = *line ? read_room : 0;
        length = *line ? length : -1;
    }
    if (length >= 0)
        real_memcpy(*line, read, (size_t)length + 1);
    real_free(read);
    return length;
}

WRAP(ssize_t, __getdelim, char **line, size_t *room, int delimiter, FILE *file)
{
    return wrap_getdelim(line, room, delimiter, file);
}

WRAP(ssize_t, getline, char **line, size_t *room, FILE *file)
{
    return wrap_getdelim(line, room, '\n', file);
}
