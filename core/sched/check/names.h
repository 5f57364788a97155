/* names.h: the source lines and variables at a plug-in's addresses. These run binutils, and so are
 * slow; without them they say less. */
#pragma once

#include "base/buffer.h"

/* As in "the static variable 'total'". */
void name_variable(const void *place, struct buffer *out);
/* As in "; the store is at model.c:12". `codes` holds the addresses that the stores' hooks return
 * to. */
void name_stores(const struct buffer *codes, struct buffer *out);
/* The same for a store with no hook, from the instructions that name the variable at `place`. */
void name_stores_to_variable(const void *place, struct buffer *out);
