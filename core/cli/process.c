#include "cli/process.h"

#include "base/compiler.h"
#include "base/memory.h"

#include <limits.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/syscall.h>
#include <time.h>
#include <unistd.h>

/* One Ctrl-C can arrive several times: from the terminal, from mpirun, from a batch system. */
enum { SECONDS_OF_GRACE = 3 };

static struct requests requests;
/* The second in which the first SIGINT or SIGTERM came, made positive. */
static volatile sig_atomic_t interrupted;

static void on_interrupt(int number)
{
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    const sig_atomic_t second = (sig_atomic_t)(now.tv_sec % SIG_ATOMIC_MAX) + 1;
    requests.stop = 1;
    if (!interrupted) {
        interrupted = second;
    } else if (second - interrupted >= SECONDS_OF_GRACE) {
        signal(number, SIG_DFL);
        raise(number);
    }
}

static void on_signal(int number)
{
    if (number == SIGUSR1)
        requests.progress = 1;
    else if (number != SIGXFSZ)
        requests.stop = 1;
}

/* Even one that does nothing is a handler, since a model's child processes would inherit SIG_IGN.
 */
static void handle(int number, void (*handler)(int number))
{
    struct sigaction action = {.sa_handler = handler, .sa_flags = SA_RESTART};
    sigemptyset(&action.sa_mask);
    sigaction(number, &action, NULL);
}

/* So nohup still works, and so does a signal that a model has taken for its own use. */
static void handle_if_fatal(int number)
{
    struct sigaction before;
    if (!sigaction(number, NULL, &before) && before.sa_handler == SIG_DFL)
        handle(number, on_signal);
}

/* UCX, which many MPIs use, takes SIGHUP as it loads, to turn on its debugging. What the process
 * inherited can be seen only before the libraries' constructors run. */
static struct sigaction inherited_hangup;

/* Not through sigaction, which a preloaded sanitizer has not yet set up. */
static void note_inherited_hangup(void)
{
    void (*action[8])(int) = {SIG_DFL}; /* the system's struct begins with the handler */
    syscall(SYS_rt_sigaction, SIGHUP, NULL, action, _NSIG / 8);
    inherited_hangup.sa_handler = action[0] == SIG_IGN ? SIG_IGN : SIG_DFL;
}

static void (*const BEFORE_LIBRARIES)(void)
    __attribute__((used, section(".preinit_array"))) = note_inherited_hangup;

struct requests *process_catch_signals(void)
{
    sigaction(SIGHUP, &inherited_hangup, NULL);
    handle(SIGPIPE, on_signal);
    handle(SIGXFSZ, on_signal);
    handle(SIGUSR1, on_signal);
    return &requests;
}

void process_catch_stop_signals(void)
{
    handle(SIGINT, on_interrupt);
    handle(SIGTERM, on_interrupt);
    handle_if_fatal(SIGHUP);
    handle_if_fatal(SIGUSR2);
}

bool process_stops_on_closed_pipe(void)
{
    struct sigaction action;
    return !sigaction(SIGPIPE, NULL, &action) && action.sa_handler == on_signal;
}

struct exit_guard {
    pid_t process; /* 0 once exit is allowed; a model's own child processes may always exit */
    int rank;
};

static void check_exit(int status, void *argument)
{
    const struct exit_guard guard = *(struct exit_guard *)argument;
    free(argument);
    if (guard.process != getpid())
        return;
    char host[HOST_NAME_MAX + 1] = "";
    gethostname(host, HOST_NAME_MAX);
    fprintf(stderr,
            "ebb: the model called exit(%d) on rank %d, on %s; "
            "to end a run, call ebb_stop or ebb_fail\n",
            status, guard.rank, host);
    fflush(NULL);
    quick_exit(1);
}

struct exit_guard *process_forbid_exit(int rank)
{
    struct exit_guard *guard = must_allocate_zeroed(1, sizeof *guard);
    *guard = (struct exit_guard){getpid(), rank};
    on_exit(check_exit, guard);
    return guard;
}

void process_allow_exit(struct exit_guard *guard)
{
    guard->process = 0;
}

bool process_has_terminal(void)
{
    const char *kind = getenv("TERM");
    if (kind && !strcmp(kind, "dumb"))
        return false;
    if (isatty(STDERR_FILENO))
        return true;
    if (!getenv("OMPI_COMM_WORLD_SIZE"))
        return false;
    /* Open MPI pipes a rank's standard error to its own, so that is the one to look at. */
    char link[64], target[64] = {0};
    snprintf(link, sizeof link, "/proc/%ld/fd/%d", (long)getppid(), STDERR_FILENO);
    return readlink(link, target, sizeof target - 1) > 0 &&
           (!strncmp(target, "/dev/pts/", 9) || !strncmp(target, "/dev/tty", 8));
}
