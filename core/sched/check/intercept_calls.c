/* The calls that no rollback takes back, other than those that allocate. */
#include "sched/check/intercept.h"

#include <stdio.h>
#include <stdlib.h>
#include <time.h>
#include <unistd.h>

/* ---- The C library's random numbers and clock */

#define ON_RANDOM(type, name)                                                                      \
    static type on_##name(void)                                                                    \
    {                                                                                              \
        struct interceptor *interceptor = interceptor_of_thread();                                 \
        if (interceptor)                                                                           \
            interceptor->calls.random = #name;                                                     \
        return name();                                                                             \
    }

ON_RANDOM(int, rand) /* NOLINT(cert-msc30-c,cert-msc50-cpp): the model's choice */
ON_RANDOM(long, random)
ON_RANDOM(double, drand48)
ON_RANDOM(long, lrand48)

/* This clock is too coarse to differ between two dry runs by itself. */
static time_t on_time(time_t *result)
{
    struct interceptor *interceptor = interceptor_of_thread();
    const time_t now =
        time(NULL) + (interceptor && interceptor->dry ? ++interceptor->clock_skew : 0);
    if (result)
        *result = now;
    return now;
}

/* ---- Output */

static bool may_write(int descriptor)
{
    struct interceptor *interceptor = interceptor_of_thread();
    if (interceptor && descriptor != STDERR_FILENO && descriptor >= 0)
        interceptor->calls.output = descriptor == STDOUT_FILENO ? "standard output" : "a file";
    return !interceptor || !interceptor->dry || descriptor < 0;
}

static bool may_print(FILE *file)
{
    return may_write(fileno(file));
}

static VPRINTF_LIKE(2) int on_vfprintf(FILE *file, const char *format, va_list arguments)
{
    return may_print(file) ? vfprintf(file, format, arguments)
                           : vsnprintf(NULL, 0, format, arguments);
}

static VPRINTF_LIKE(1) int on_vprintf(const char *format, va_list arguments)
{
    return on_vfprintf(stdout, format, arguments);
}

static VPRINTF_LIKE(3) int on_vfprintf_chk(FILE *file, int level, const char *format,
                                           va_list arguments)
{
    (void)level;
    return on_vfprintf(file, format, arguments);
}

#define RETURN_PRINTED(file, format)                                                               \
    va_list arguments;                                                                             \
    va_start(arguments, format);                                                                   \
    const int length = on_vfprintf(file, format, arguments);                                       \
    va_end(arguments);                                                                             \
    return length

static PRINTF_LIKE(1) int on_printf(const char *format, ...)
{
    RETURN_PRINTED(stdout, format);
}

static PRINTF_LIKE(2) int on_printf_chk(int level, const char *format, ...)
{
    (void)level;
    RETURN_PRINTED(stdout, format);
}

static PRINTF_LIKE(2) int on_fprintf(FILE *file, const char *format, ...)
{
    RETURN_PRINTED(file, format);
}

static PRINTF_LIKE(3) int on_fprintf_chk(FILE *file, int level, const char *format, ...)
{
    (void)level;
    RETURN_PRINTED(file, format);
}

static size_t on_fwrite(const void *bytes, size_t size, size_t count, FILE *file)
{
    return may_print(file) ? fwrite(bytes, size, count, file) : count;
}

static int on_fputs(const char *text, FILE *file)
{
    return may_print(file) ? fputs(text, file) : 1;
}

static int on_puts(const char *text)
{
    return may_print(stdout) ? puts(text) : 1;
}

static int on_fputc(int byte, FILE *file)
{
    return may_print(file) ? fputc(byte, file) : (unsigned char)byte;
}

static int on_putchar(int byte)
{
    return on_fputc(byte, stdout);
}

static ssize_t on_write(int descriptor, const void *bytes, size_t size)
{
    return may_write(descriptor) ? write(descriptor, bytes, size) : (ssize_t)size;
}

void interceptor_redirect_calls(const struct library *library, bool with_output)
{
    REDIRECT(rand, on_rand), REDIRECT(random, on_random), REDIRECT(drand48, on_drand48);
    REDIRECT(lrand48, on_lrand48), REDIRECT(time, on_time);
    if (!with_output)
        return;
    REDIRECT(printf, on_printf), REDIRECT(__printf_chk, on_printf_chk);
    REDIRECT(fprintf, on_fprintf), REDIRECT(__fprintf_chk, on_fprintf_chk);
    REDIRECT(vfprintf, on_vfprintf), REDIRECT(__vfprintf_chk, on_vfprintf_chk);
    REDIRECT(vprintf, on_vprintf), REDIRECT(fwrite, on_fwrite), REDIRECT(write, on_write);
    REDIRECT(puts, on_puts), REDIRECT(fputs, on_fputs), REDIRECT(putchar, on_putchar);
    REDIRECT(putc, on_fputc), REDIRECT(fputc, on_fputc);
}
