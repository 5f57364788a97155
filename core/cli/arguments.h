/* arguments.h: options from a command line, as --name=value, --name value, or --flag. */
#pragma once

#include "sim/sim.h"

void arguments_apply(ebb_sim *sim, int count, char *const *words);
