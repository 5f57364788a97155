/* process.h: what belongs to the program's process rather than to a simulation. */
#pragma once

#include <signal.h>
#include <stdbool.h>

/* What signals have asked for. */
struct requests {
    volatile sig_atomic_t stop, progress;
};

/* From the start, SIGUSR1 asks for progress and SIGPIPE for a stop, and a write beyond the limit on
 * the size of files fails as on a full disk. */
struct requests *process_catch_signals(void);
/* Once the run can stop in order, SIGINT, SIGTERM, SIGHUP and SIGUSR2 ask for that. A repeat of the
 * first two, after a moment, ends the process. */
void process_catch_stop_signals(void);
/* False if a model or a library has since taken SIGPIPE. */
bool process_stops_on_closed_pipe(void);
/* Between these two, a call to exit() names the rank and fails the job, whatever its status. */
struct exit_guard *process_forbid_exit(int rank);
void process_allow_exit(struct exit_guard *guard);
/* Whether what is written to standard error ends up on a terminal, through mpirun or not. */
bool process_has_terminal(void);
