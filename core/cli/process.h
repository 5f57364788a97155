/* process.h: what belongs to the program's process rather than to a simulation. */
#pragma once

#include <signal.h>
#include <stdbool.h>

/* Returns a flag that SIGINT or SIGTERM sets. A repeat, after a moment, ends the process. */
const volatile sig_atomic_t *process_catch_signals(void);
/* Whether what is written to standard error ends up on a terminal, through mpirun or not. */
bool process_has_terminal(void);
