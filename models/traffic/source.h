/* source.h: an input file, gzipped or not, read once from start to end as UTF-8 or as its own
 * 8-bit encoding, with every line end as "\n". */
#pragma once

#include "../common/encoding.h"
#include "city.h"

#include <zlib.h>

enum { SOURCE_CHUNK = 1 << 16 };

struct source {
    struct city *city;
    const char *path;
    long line; /* the one that errors name */
    bool is_xml;
    struct encoding encoding;
    gzFile file;
    bool after_return;
    unsigned high_surrogate;
    char *text; /* what has been decoded and not yet taken */
    size_t size;
    char chunk[2 * SOURCE_CHUNK];
    char *line_text;
};

/* Opens the file, skips the blanks at its start, calls `read`, and closes it come what may. */
void source_read(struct city *city, const char *path,
                 void (*read)(struct source *source, void *context), void *context);
/* Refills `text` if it is empty. Returns false at the end of the file. */
bool source_fill(struct source *source);
/* The next line, for the caller to change at will, or NULL. */
char *source_line(struct source *source);

_Noreturn void source_fail(const struct source *source, const char *format, ...) EBB_FORMAT(2);
/* All of `text` as a number, which may be infinite. */
double source_number(const struct source *source, const char *what, const char *text);
/* A finite number of at least 0. */
double source_amount(const struct source *source, const char *what, const char *text);
