/* arguments.h: options from a command line, as --name=value, --name value, or --flag. */
#pragma once

#include "sim/sim.h"

void arguments_apply(ebb_sim *sim, int count, const char *const *words);
/* The last value given for one option, before the others are known; NULL if there is none. */
const char *arguments_peek(int count, const char *const *words, const char *name);
