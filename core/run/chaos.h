/* chaos.h: trouble made on purpose, for --chaos. None of it may change the result. */
#pragma once

#include "kernel/pe.h"

/* Between GVT rounds only. */
void chaos_force_rollbacks(struct pe *pe, uint64_t *rng);
/* Mostly gives up the safety that the lookahead brings, so that there is something to undo. */
void chaos_doubt_lookahead(struct pe *pe, uint64_t *rng);
