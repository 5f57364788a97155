/* help.h: the texts of --help and --list. */
#pragma once

#include "sim/sim.h"

void help_for_program(const ebb_sim *sim, struct buffer *out);
void help_for_model(const ebb_sim *sim, const char *as_typed, struct buffer *out);
void help_list_models(const char *indent, struct buffer *out);
