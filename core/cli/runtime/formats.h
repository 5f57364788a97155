/* formats.h: what the wrappers of functions with a format share. */
#pragma once

#include "runtime.h"

#include <stdarg.h>

/* Wraps a variadic function and its twin that takes a va_list. The last parameter is `format`, and
 * `result` is an expression in the parameters and `arguments`. */
#define FORMATTED(name, twin, result, ...)                                                         \
    WRAP(int, twin, __VA_ARGS__, va_list arguments)                                                \
    {                                                                                              \
        return result;                                                                             \
    }                                                                                              \
    WRAP(int, name, __VA_ARGS__, ...)                                                              \
    {                                                                                              \
        va_list arguments;                                                                         \
        va_start(arguments, format);                                                               \
        const int returned = result;                                                               \
        va_end(arguments);                                                                         \
        return returned;                                                                           \
    }

/* Of what printf would print, or -1. Leaves `arguments` unused. */
int format_length(const char *format, va_list arguments);
