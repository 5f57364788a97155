/* Library functions that write through a pointer, and do nothing else that needs undoing. */
#include "runtime.h"

#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

/* The logging is a function apart, so that without a log the wrapper is a test and a jump. */
#define WRITER(type, name, parameters, arguments, place, size)                                     \
    REAL(type, name, LIST parameters);                                                             \
    __attribute__((noinline)) static type logged_##name(LIST parameters, const void *code)         \
    {                                                                                              \
        will_store_at(place, size, code);                                                          \
        return real_##name arguments;                                                              \
    }                                                                                              \
    WRAP(type, name, LIST parameters)                                                              \
    {                                                                                              \
        return LOGGING ? logged_##name(LIST arguments, CALLER) : real_##name arguments;            \
    }

#define COPIER(name)                                                                               \
    WRITER(void *, name, (void *to, const void *from, size_t n), (to, from, n), to, n)
COPIER(memcpy)
COPIER(memmove)
COPIER(mempcpy)
WRITER(void *, memset, (void *to, int byte, size_t n), (to, byte, n), to, n)

WRAP(void, bzero, void *to, size_t n)
{
    will_store(to, n);
    real_memset(to, 0, n);
}

WRAP(void, bcopy, const void *from, void *to, size_t n)
{
    will_store(to, n);
    real_memmove(to, from, n);
}

#define TEXT_COPIER(name, place)                                                                   \
    WRITER(char *, name, (char *to, const char *from), (to, from), place, strlen(from) + 1)
TEXT_COPIER(strcpy, to)
TEXT_COPIER(stpcpy, to)
TEXT_COPIER(strcat, to + strlen(to))

#define BOUNDED_COPIER(name, place, size)                                                          \
    WRITER(char *, name, (char *to, const char *from, size_t n), (to, from, n), place, size)
BOUNDED_COPIER(strncpy, to, n)
BOUNDED_COPIER(stpncpy, to, n)
BOUNDED_COPIER(strncat, to + strlen(to), strnlen(from, n) + 1)

/* Both cut the text at the end of a token. */
static void will_cut(char *token, const char *marks, char **rest, const void *code)
{
    will_store_at(rest, sizeof *rest, code);
    char *end = token ? token + strcspn(token, marks) : NULL;
    if (end && *end)
        will_store_at(end, 1, code);
}

WRAP(char *, strsep, char **rest, const char *marks)
{
    will_cut(*rest, marks, rest, CALLER);
    return real_strsep(rest, marks);
}

WRAP(char *, strtok_r, char *text, const char *marks, char **rest)
{
    char *start = text ? text : *rest;
    will_cut(start ? start + strspn(start, marks) : NULL, marks, rest, CALLER);
    return real_strtok_r(text, marks, rest);
}

/* The library keeps one place for all threads. */
WRAP(char *, strtok, char *text, const char *marks)
{
    static __thread char *rest;
    char *start = text ? text : rest;
    if (!start)
        return NULL;
    will_cut(start + strspn(start, marks), marks, NULL, CALLER);
    return real_strtok_r(text, marks, &rest);
}

#define REAL_PARSER(type, name)                                                                    \
    WRITER(type, name, (const char *text, char **end), (text, end), end, sizeof *end)
REAL_PARSER(float, strtof)
REAL_PARSER(double, strtod)
REAL_PARSER(long double, strtold)

#define INTEGER_PARSER(type, name)                                                                 \
    WRITER(type, name, (const char *text, char **end, int base), (text, end, base), end,           \
           sizeof *end)
INTEGER_PARSER(long, strtol)
INTEGER_PARSER(long long, strtoll)
INTEGER_PARSER(unsigned long, strtoul)
INTEGER_PARSER(unsigned long long, strtoull)
INTEGER_PARSER(intmax_t, strtoimax)
INTEGER_PARSER(uintmax_t, strtoumax)
/* Their names since glibc 2.38. */
INTEGER_PARSER(long, __isoc23_strtol)
INTEGER_PARSER(long long, __isoc23_strtoll)
INTEGER_PARSER(unsigned long, __isoc23_strtoul)
INTEGER_PARSER(unsigned long long, __isoc23_strtoull)

/* NOLINTBEGIN(bugprone-macro-parentheses): the parameter is a type */
#define MATHEMATICS(type, suffix)                                                                  \
    WRITER(type, modf##suffix, (type x, type * whole), (x, whole), whole, sizeof *whole)           \
    WRITER(type, frexp##suffix, (type x, int *power), (x, power), power, sizeof *power)            \
    WRITER(type, lgamma##suffix##_r, (type x, int *sign), (x, sign), sign, sizeof *sign)           \
    WRITER(type, remquo##suffix, (type x, type y, int *bits), (x, y, bits), bits, sizeof *bits)    \
    WRAP(void, sincos##suffix, type x, type *sine, type *cosine)                                   \
    {                                                                                              \
        will_store(sine, sizeof *sine);                                                            \
        will_store(cosine, sizeof *cosine);                                                        \
        real_sincos##suffix(x, sine, cosine);                                                      \
    }
/* NOLINTEND(bugprone-macro-parentheses) */
MATHEMATICS(float, f)
MATHEMATICS(double, )
MATHEMATICS(long double, l)

WRITER(int, rand_r, (unsigned *seed), (seed), seed, sizeof *seed)
WRITER(double, erand48, (unsigned short *seed), (seed), seed, 3 * sizeof *seed)
WRITER(long, nrand48, (unsigned short *seed), (seed), seed, 3 * sizeof *seed)
WRITER(long, jrand48, (unsigned short *seed), (seed), seed, 3 * sizeof *seed)

WRAP(void, qsort, void *items, size_t count, size_t size,
     int (*compare)(const void *, const void *))
{
    will_store(items, count * size);
    real_qsort(items, count, size, compare);
}

WRAP(void, qsort_r, void *items, size_t count, size_t size,
     int (*compare)(const void *, const void *, void *), void *context)
{
    will_store(items, count * size);
    real_qsort_r(items, count, size, compare, context);
}
