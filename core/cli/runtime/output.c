/* Writing to streams. Within a handler, text for standard output and standard error goes to the
 * kernel, which holds it until the event commits. Any other file makes the event wait until it is
 * safe. */
#include "formats.h"

#include <errno.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

REAL(void *, malloc, size_t);
REAL(void, free, void *);
REAL(int, vsnprintf, char *, size_t, const char *, va_list);
REAL(int, vfprintf, FILE *, const char *, va_list);
REAL(int, vdprintf, int, const char *, va_list);
REAL(size_t, fwrite, const void *, size_t, size_t, FILE *);

static bool is_held(const FILE *stream)
{
    return runtime_thread.lp && (stream == stdout || stream == stderr);
}

/* NULL unless the descriptor is a standard stream's. */
static FILE *stream_of(int descriptor)
{
    return descriptor == STDOUT_FILENO ? stdout : descriptor == STDERR_FILENO ? stderr : NULL;
}

static size_t put(FILE *stream, const void *text, size_t size)
{
    if (!is_held(stream))
        return may_act() ? real_fwrite(text, 1, size, stream) : size;
    if (size)
        KERNEL->write(runtime_thread.lp, stream == stderr, text, size);
    return size;
}

static int print(FILE *stream, const char *format, va_list arguments)
{
    if (!is_held(stream))
        return may_act() ? real_vfprintf(stream, format, arguments) : 0;
    char line[512];
    const int length = format_length(format, arguments);
    char *text = length < (int)sizeof line ? line : real_malloc((size_t)length + 1);
    if (length < 0 || !text)
        return -1;
    real_vsnprintf(text, (size_t)length + 1, format, arguments);
    put(stream, text, (size_t)length);
    if (text != line)
        real_free(text);
    return length;
}

static int print_to_descriptor(int descriptor, const char *format, va_list arguments)
{
    if (is_held(stream_of(descriptor)))
        return print(stream_of(descriptor), format, arguments);
    return may_act() ? real_vdprintf(descriptor, format, arguments) : 0;
}

FORMATTED(printf, vprintf, print(stdout, format, arguments), const char *format)
FORMATTED(fprintf, vfprintf, print(stream, format, arguments), FILE *stream, const char *format)
FORMATTED(dprintf, vdprintf, print_to_descriptor(descriptor, format, arguments), int descriptor,
          const char *format)
/* What _FORTIFY_SOURCE makes of them. */
FORMATTED(__printf_chk, __vprintf_chk, ((void)level, print(stdout, format, arguments)), int level,
          const char *format)
FORMATTED(__fprintf_chk, __vfprintf_chk, ((void)level, print(stream, format, arguments)),
          FILE *stream, int level, const char *format)

static int put_character(int character, FILE *stream)
{
    const unsigned char byte = (unsigned char)character;
    return put(stream, &byte, 1) ? byte : EOF;
}

#define WRITERS(suffix)                                                                            \
    WRAP(size_t, fwrite##suffix, const void *items, size_t size, size_t count, FILE *stream)       \
    {                                                                                              \
        return size ? put(stream, items, size * count) / size : 0;                                 \
    }                                                                                              \
    WRAP(int, fputs##suffix, const char *text, FILE *stream)                                       \
    {                                                                                              \
        return put(stream, text, strlen(text)) == strlen(text) ? 1 : EOF;                          \
    }                                                                                              \
    WRAP(int, fputc##suffix, int character, FILE *stream)                                          \
    {                                                                                              \
        return put_character(character, stream);                                                   \
    }                                                                                              \
    WRAP(int, putc##suffix, int character, FILE *stream)                                           \
    {                                                                                              \
        return put_character(character, stream);                                                   \
    }                                                                                              \
    WRAP(int, putchar##suffix, int character)                                                      \
    {                                                                                              \
        return put_character(character, stdout);                                                   \
    }                                                                                              \
    WRAP(int, fflush##suffix, FILE *stream)                                                        \
    {                                                                                              \
        return !is_held(stream) && may_act() ? real_fflush##suffix(stream) : 0;                    \
    }
WRITERS()
WRITERS(_unlocked)

WRAP(int, puts, const char *text)
{
    return wrap_fputs(text, stdout) == EOF ? EOF : put_character('\n', stdout);
}

WRAP(void, perror, const char *text)
{
    const char *cause = strerror(errno);
    if (text && *text)
        wrap_fprintf(stderr, "%s: %s\n", text, cause);
    else
        wrap_fprintf(stderr, "%s\n", cause);
}

WRAP(ssize_t, write, int descriptor, const void *bytes, size_t size)
{
    if (is_held(stream_of(descriptor)))
        return (ssize_t)put(stream_of(descriptor), bytes, size);
    return may_act() ? real_write(descriptor, bytes, size) : (ssize_t)size;
}
