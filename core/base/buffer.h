/* buffer.h: bytes or text that grow. A zeroed buffer is empty.
 * Invariant: once anything is added, a NUL follows the contents. */
#pragma once

#include "base/compiler.h"

#include <stdarg.h>
#include <stddef.h>

struct buffer {
    char *bytes;
    size_t size, capacity;
};

/* Adds `size` bytes for the caller to fill, and returns where they are. */
void *buffer_extend(struct buffer *buffer, size_t size);
void buffer_append(struct buffer *buffer, const void *bytes, size_t size);
void buffer_printf(struct buffer *buffer, const char *format, ...) PRINTF_LIKE(2);
void buffer_vprintf(struct buffer *buffer, const char *format, va_list arguments) VPRINTF_LIKE(2);
/* Replaces the contents. */
void buffer_set(struct buffer *buffer, const void *bytes, size_t size);
/* Keeps the first `size` bytes. */
void buffer_cut(struct buffer *buffer, size_t size);
void buffer_clear(struct buffer *buffer);
void buffer_destroy(struct buffer *buffer);

static inline const char *buffer_text(const struct buffer *buffer)
{
    return buffer->bytes ? buffer->bytes : "";
}
