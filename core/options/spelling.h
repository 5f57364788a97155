/* spelling.h: finds which known word a mistyped one was meant to be. */
#pragma once

#include "base/buffer.h"

#include <stdbool.h>

/* Starts as {.typed = word}. */
struct spelling {
    const char *typed;
    const char *nearest; /* NULL while nothing is near */
    size_t length, distance;
};

void spelling_consider(struct spelling *spelling, const char *known, size_t length);
/* Adds "; did you mean ...?" if a word was near enough, and returns whether one was. */
bool spelling_suggest(const struct spelling *spelling, const char *prefix, struct buffer *out);
