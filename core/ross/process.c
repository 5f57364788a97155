/* Starting and ending the process, and the messages that go with an ending. */
#include "base/format.h"
#include "base/memory.h"
#include "net/mpi_transport.h"
#include "ross/clcg4.h"
#include "ross/command_line.h"
#include "ross/printout.h"
#include "ross/shim.h"

static bool communicator_given;

static int world_size(void)
{
    int size = 1;
    if (mpi_is_running())
        MPI_Comm_size(MPI_COMM_WORLD, &size);
    return size;
}

void tw_comm_set(MPI_Comm communicator)
{
    MPI_COMM_ROSS = communicator;
    communicator_given = true;
}

void tw_init(int *argc, char ***argv)
{
    shim.started_at = tw_clock_read();
    if (!mpi_is_running())
        MPI_Init(argc, argv);
    int rank;
    MPI_Comm_rank(MPI_COMM_ROSS, &rank);
    MPI_Comm_size(MPI_COMM_ROSS, &shim.ranks);
    g_tw_pe->id = g_tw_mynode = (tw_peid)rank;
    if (world_size() == 1 && host_ranks_launched() > 1)
        shim_refuse(RANKS_LEFT_ALONE, host_ranks_launched());

    const char *path = argc && *argc ? (*argv)[0] : "", *slash = strrchr(path, '/');
    shim.program = slash ? slash + 1 : *path ? path : "model";
    /* The banner shows all arguments, but must wait to hear whether --json=- wants its place. */
    const int count = argc ? *argc : 0;
    char **words = must_allocate_zeroed((size_t)count + 1, sizeof *words);
    for (int i = 0; i < count; i++)
        words[i] = (*argv)[i];
    command_line_read(argc, argv);
    if (!rank) {
        printout_banner(count, words);
        printout_open_csv();
    }
    free(words);
    clcg4_set_families();
}

void tw_end(void)
{
    printout_close_csv();
    tw_net_stop();
}

void tw_net_stop(void)
{
    fflush(stdout);
    if (!communicator_given && mpi_is_running())
        MPI_Finalize();
}

void(tw_net_barrier)(void)
{
    MPI_Barrier(MPI_COMM_ROSS);
}

static NORETURN void end_job(int status, bool together)
{
    fflush(NULL);
    if (world_size() > (together ? shim.ranks : 1))
        MPI_Abort(MPI_COMM_WORLD, status);
    else if (mpi_is_running())
        MPI_Finalize();
    exit(status);
}

void shim_exit(int status)
{
    end_job(status, true);
}

void tw_net_abort(void)
{
    end_job(1, false);
}

/* In one write, so that the lines of several ranks do not mix. Frees `start`. */
static VPRINTF_LIKE(3) void say(FILE *file, struct buffer start, const char *format,
                                va_list arguments)
{
    buffer_vprintf(&start, format, arguments);
    fflush(stdout);
    fprintf(file, "%s\n", start.bytes);
    fflush(file);
    buffer_destroy(&start);
}

static PRINTF_LIKE(1) struct buffer text_of(const char *format, ...)
{
    struct buffer text = {0};
    va_list arguments;
    va_start(arguments, format);
    buffer_vprintf(&text, format, arguments);
    va_end(arguments);
    return text;
}

#define SAY(file, start, format)                                                                   \
    do {                                                                                           \
        va_list arguments;                                                                         \
        va_start(arguments, format);                                                               \
        say(file, start, format, arguments);                                                       \
        va_end(arguments);                                                                         \
    } while (0)

void shim_fail(const char *format, ...)
{
    SAY(stdout, text_of("node: %lu: error: ebb: ", g_tw_mynode), format);
    end_job(1, false);
}

void shim_fail_lp(const tw_lp *lp, const char *format, ...)
{
    if (shim.optimistic && shim.running && !handler_require_safe(&shim.pe->running))
        return;
    SAY(stdout,
        text_of("node: %lu: error: ebb: LP %" PRIu64 " at time %s: ", g_tw_mynode, lp->gid,
                format_real(tw_now(lp)).text),
        format);
    end_job(1, false);
}

void shim_refuse(const char *format, ...)
{
    if (!g_tw_mynode)
        SAY(stderr, text_of("ebb: "), format);
    /* A rank that exits with an error makes mpirun kill the rest. */
    if (shim.ranks > 1)
        tw_net_barrier();
    shim_exit(1);
}

void *ebb_ross_lacks(const char *call)
{
    shim_fail("the model calls %s, which reaches into ROSS's own workings; ebb does not offer it",
              call);
}

/* ROSS declares these without a check of the format, and models rely on that. */

PRINTF_LIKE(3) void tw_printf(const char *file, int line, const char *format, ...)
{
    SAY(stdout, text_of("%s:%d: ", file, line), format);
}

PRINTF_LIKE(3) void tw_warning(const char *file, int line, const char *format, ...)
{
    SAY(stdout, text_of("node: %lu: warning: %s:%d: ", g_tw_mynode, file, line), format);
}

PRINTF_LIKE(3) void tw_error(const char *file, int line, const char *format, ...)
{
    SAY(stdout, text_of("node: %lu: error: %s:%d: ", g_tw_mynode, file, line), format);
    end_job(1, false);
}
