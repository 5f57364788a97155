#include "source.h"

#include <ctype.h>
#include <errno.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { LONGEST_LINE = 1 << 26 };

void source_fail(const struct source *source, const char *format, ...)
{
    char cause[1024];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(cause, sizeof cause, format, arguments);
    va_end(arguments);
    for (char *c = cause; *c; c++)
        if (iscntrl((unsigned char)*c))
            *c = ' ';
    city_fail(source->city, "%s:%ld: %s", source->path, source->line ? source->line : 1, cause);
}

static void put_byte(struct source *source, unsigned byte)
{
    if (byte != '\n' || !source->after_return)
        source->chunk[source->size++] = (char)(byte == '\r' ? '\n' : byte);
    source->after_return = byte == '\r';
}

static void put_wide(struct source *source, unsigned unit)
{
    if (unit > 0x10ffff)
        source_fail(source, "this is not a text file, plain or gzipped");
    if (unit >> 10 == 0xd800 >> 10) {
        source->high_surrogate = unit & 0x3ff;
        return;
    }
    if (unit >> 10 == 0xdc00 >> 10)
        unit = 0x10000 + (source->high_surrogate << 10) + (unit & 0x3ff);
    static const unsigned LEADS[] = {0, 0xc0, 0xe0, 0xf0};
    int more = (unit >= 0x80) + (unit >= 0x800) + (unit >= 0x10000);
    put_byte(source, LEADS[more] | unit >> 6 * more);
    while (more--)
        put_byte(source, 0x80 | (unit >> 6 * more & 0x3f));
}

/* Returns the size of the byte-order mark. */
static size_t find_encoding(struct source *source, const unsigned char *bytes, size_t size)
{
    const struct encoding encoding = source->encoding = encoding_of(bytes, size);
    if (size >= 3 && !memcmp(bytes, "\xef\xbb\xbf", 3))
        return 3;
    return encoding_unit(encoding, bytes) == 0xfeff ? encoding.width : 0;
}

static void decode(struct source *source, const unsigned char *bytes, size_t size)
{
    size_t at = source->text ? 0 : find_encoding(source, bytes, size);
    source->text = source->chunk;
    const struct encoding encoding = source->encoding;
    if (encoding.width == 1)
        for (; at < size; at++)
            put_byte(source, bytes[at]);
    for (; at + encoding.width <= size; at += encoding.width)
        put_wide(source, encoding_unit(encoding, bytes + at));
}

bool source_fill(struct source *source)
{
    while (!source->size) {
        unsigned char bytes[SOURCE_CHUNK];
        const int size = gzread(source->file, bytes, sizeof bytes);
        int code = Z_OK;
        gzerror(source->file, &code);
        if (size <= 0 && code != Z_OK)
            source_fail(source, "%s",
                        code == Z_ERRNO ? strerror(errno)
                                        : "the gzip data is damaged or cut short");
        if (size <= 0)
            return false;
        decode(source, bytes, (size_t)size);
    }
    return true;
}

char *source_line(struct source *source)
{
    size_t length = 0;
    for (const char *end = NULL; !end && source_fill(source);) {
        source->line += !length;
        end = memchr(source->text, '\n', source->size);
        const size_t taken = end ? (size_t)(end - source->text) + 1 : source->size;
        if (memchr(source->text, 0, taken) || length > LONGEST_LINE)
            source_fail(source, "this is not a text file, plain or gzipped");
        source->line_text = city_reserve(source->city, source->line_text, length + taken + 1, 1);
        memcpy(source->line_text + length, source->text, taken);
        length += taken;
        source->line_text[length] = 0;
        source->text += taken;
        source->size -= taken;
    }
    return length ? source->line_text : NULL;
}

struct reading {
    struct source *source;
    void (*read)(struct source *source, void *context);
    void *context;
};

static void recognise_and_read(void *context)
{
    static const char *const XML_STARTS[] = {"<?", "<!", "<network", "<plans", "<population"};
    const struct reading *reading = context;
    struct source *source = reading->source;
    for (; source_fill(source) && isspace((unsigned char)*source->text); source->size--)
        source->line += *source->text++ == '\n';
    if (!source->size)
        source_fail(source, "the file is empty");
    for (size_t i = 0; i < sizeof XML_STARTS / sizeof *XML_STARTS; i++) {
        const size_t size = strlen(XML_STARTS[i]);
        source->is_xml |= source->size >= size && !memcmp(source->text, XML_STARTS[i], size);
    }
    reading->read(source, reading->context);
}

void source_read(struct city *city, const char *path,
                 void (*read)(struct source *source, void *context), void *context)
{
    struct source *source = city_alloc(city, 1, sizeof *source);
    source->city = city;
    source->path = path;
    source->file = gzopen(path, "rb");
    if (!source->file)
        city_fail(city, "%s: %s", path, strerror(errno));
    const bool done = city_try(city, recognise_and_read, &(struct reading){source, read, context});
    gzclose(source->file);
    city_free(city, source->line_text);
    city_free(city, source);
    if (!done)
        longjmp(*city->escape, 1);
}

double source_number(const struct source *source, const char *what, const char *text)
{
    char *end;
    const double value = strtod(text, &end);
    if (end == text || end[strspn(end, " \t\n")] || isnan(value))
        source_fail(source, "%s must be a number, not '%.60s'", what, text);
    /* -0 passes for "not negative", and yet divides to minus infinity. */
    return value == 0 ? 0 : value;
}

double source_amount(const struct source *source, const char *what, const char *text)
{
    const double value = source_number(source, what, text);
    if (value < 0 || isinf(value))
        source_fail(source, "%s must be finite and not negative, not '%.60s'", what, text);
    return value;
}
