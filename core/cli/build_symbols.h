/* build_symbols.h: what a model's objects ask of libraries, and whether the write log would see
 * all that those write. */
#pragma once

#include "cli/build_words.h"

struct symbols {
    struct words defined, undefined;
};

/* Adds those in the output of `nm -P -g`. */
void symbols_read(struct symbols *symbols, const char *listing);
void symbols_destroy(struct symbols *symbols);

/* Whether a library's function is known to write none of the model's memory. */
bool symbol_is_harmless(const char *name);
/* The first function that the model uses, that is not harmless and that the runtime does not
 * stand in for; or NULL. */
const char *symbols_find_unknown(const struct symbols *model, const struct symbols *runtime);
bool symbols_allocate(const struct symbols *model);
