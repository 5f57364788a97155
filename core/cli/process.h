/* process.h: what belongs to the program's process rather than to a simulation. */
#pragma once

#include <signal.h>
#include <stdbool.h>

/* Returns a flag that SIGINT or SIGTERM sets. A repeat, after a moment, ends the process. */
const volatile sig_atomic_t *process_catch_signals(void);
/* Between these two, a call to exit() names the rank and fails the job, whatever its status. */
struct exit_guard *process_forbid_exit(int rank);
void process_allow_exit(struct exit_guard *guard);
/* How many ranks the launcher says that it started; 0 if it does not say. */
int process_ranks_launched(void);
/* Whether what is written to standard error ends up on a terminal, through mpirun or not. */
bool process_has_terminal(void);
