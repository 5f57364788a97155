/* The table of the models that come with ebb, for core/input/model_loader.h. */
#include "input/model_loader.h"

/* The Makefile defines EACH_MODEL as MODEL(name) for each folder in models/. */
#define MODEL(name) extern const ebb_model built_in_##name;
EACH_MODEL
#undef MODEL

#define MODEL(name) &built_in_##name,
static const ebb_model *const MODELS[] = {EACH_MODEL NULL};
#undef MODEL

const ebb_model *const *built_in_models(void)
{
    return MODELS;
}
