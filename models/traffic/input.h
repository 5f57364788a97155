/* input.h: an input file, compressed or not, read once from start to end as UTF-8 or as its own
 * 8-bit encoding, with every line end as "\n". */
#pragma once

#include "../common/text_decoder.h"
#include "city.h"
#include "decompress.h"

struct input {
    struct city *city;
    const char *path;
    long line; /* the one that errors name */
    bool is_xml;
    struct decompressor source;
    double file_size; /* 0 if it is not known */
    struct text_decoder decoder;
    char *text; /* what has been decoded and not yet taken */
    size_t size;
    char *line_text;
};

/* Opens the file, skips the blanks at its start, calls `read`, and closes it come what may. */
void input_read(struct city *city, const char *path, void (*read)(struct input *input, void *arg),
                void *arg);
/* Refills `text` if it is empty. Returns false at the end of the file. */
bool input_fill(struct input *input);
/* The next line, for the caller to change at will, or NULL. */
char *input_line(struct input *input);

_Noreturn void input_fail(const struct input *input, const char *format, ...) EBB_FORMAT(2);
/* All of `text` as a number, which may be infinite. */
double input_number(const struct input *input, const char *what, const char *text);
/* A finite number of at least 0. */
double input_amount(const struct input *input, const char *what, const char *text);
