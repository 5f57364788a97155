/* models.h: the models that the program can run. */
#pragma once

#include "base/buffer.h"

#include <ebb.h>

/* Ends with NULL. */
extern const ebb_model *const BUILT_IN_MODELS[];

/* NULL, with the reason in `error`, if there is no such model. */
const ebb_model *models_find(const char *name, struct buffer *error);
