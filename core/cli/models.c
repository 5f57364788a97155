#include "cli/models.h"

#include "options/spelling.h"

#include <string.h>

/* The Makefile defines EACH_MODEL as MODEL(name) for each folder in models/. */
#define MODEL(name) extern const ebb_model built_in_##name;
EACH_MODEL
#undef MODEL

#define MODEL(name) &built_in_##name,
const ebb_model *const BUILT_IN_MODELS[] = {EACH_MODEL NULL};
#undef MODEL

const ebb_model *models_find(const char *name, struct buffer *error)
{
    struct spelling nearest = {.typed = name};
    for (const ebb_model *const *model = BUILT_IN_MODELS; *model; model++) {
        if (!strcmp((*model)->name, name))
            return *model;
        spelling_consider(&nearest, (*model)->name, strlen((*model)->name));
    }
    buffer_printf(error, "there is no model '%s'", name);
    if (!spelling_suggest(&nearest, "", error))
        buffer_printf(error, "; ebb --list names the models");
    return NULL;
}
