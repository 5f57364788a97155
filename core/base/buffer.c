#include "base/buffer.h"

#include "base/memory.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

void *buffer_extend(struct buffer *buffer, size_t size)
{
    if (buffer->size + size >= buffer->capacity) {
        buffer->capacity = MAX(2 * buffer->capacity, buffer->size + size + 64);
        buffer->bytes = must_reallocate(buffer->bytes, buffer->capacity);
    }
    buffer->size += size;
    buffer->bytes[buffer->size] = '\0';
    return buffer->bytes + buffer->size - size;
}

void buffer_append(struct buffer *buffer, const void *bytes, size_t size)
{
    if (size)
        memcpy(buffer_extend(buffer, size), bytes, size);
}

void buffer_printf(struct buffer *buffer, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    buffer_vprintf(buffer, format, arguments);
    va_end(arguments);
}

void buffer_vprintf(struct buffer *buffer, const char *format, va_list arguments)
{
    char *end = buffer_extend(buffer, 0);
    const size_t room = buffer->capacity - buffer->size;
    va_list first_try;
    va_copy(first_try, arguments);
    const int length = vsnprintf(end, room, format, first_try);
    va_end(first_try);

    if (length < 0)
        *end = '\0';
    else if ((size_t)length < room)
        buffer->size += (size_t)length;
    else
        vsnprintf(buffer_extend(buffer, (size_t)length), (size_t)length + 1, format, arguments);
}

void buffer_set(struct buffer *buffer, const void *bytes, size_t size)
{
    buffer_clear(buffer);
    buffer_append(buffer, bytes, size);
}

void buffer_cut(struct buffer *buffer, size_t size)
{
    buffer->size = size;
    if (buffer->bytes)
        buffer->bytes[size] = '\0';
}

void buffer_clear(struct buffer *buffer)
{
    buffer_cut(buffer, 0);
}

void buffer_destroy(struct buffer *buffer)
{
    free(buffer->bytes);
    *buffer = (struct buffer){0};
}
