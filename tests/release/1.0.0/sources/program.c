/* Makes each of the library's calls. With an argument it runs on MPI's ranks, else alone. It
 * prints what it finds, and writes a report to report.json. */
#define EBB_MODEL_SYMBOL depots_model
#include "depots.c"

#include <mpi.h>
#include <stdarg.h>
#include <string.h>

static const MPI_Comm *communicator;
static int own_rank;

static EBB_FORMAT(2) void say(const char *step, const char *format, ...)
{
    if (own_rank)
        return;
    va_list arguments;
    va_start(arguments, format);
    printf("%s: ", step);
    vprintf(format, arguments);
    putchar('\n');
    va_end(arguments);
}

static void show(const char *step, const ebb_sim *sim, ebb_status status)
{
    say(step, "status %d, error '%s', price %g, never used %g", status, ebb_error(sim),
        ebb_result(sim, "price", NULL), ebb_result(sim, "never", "count"));
    static const char *const STATISTICS[] = {"count", "sum", "mean", "min", "max", "p99.9"};
    for (size_t i = 0; i < sizeof STATISTICS / sizeof *STATISTICS; i++)
        say(step, "%s %.17g", STATISTICS[i], ebb_result(sim, "wait", STATISTICS[i]));
}

static void add_parcel(ebb_lp *lp, void *state, void *weight)
{
    (void)state;
    ebb_send(lp, 0, 1, weight, sizeof(double));
}

static void branch(void)
{
    ebb_sim *sim = ebb_create(&depots_model, 1, (const char *[]){"--output=text"}, communicator);
    say("created", "report '%s'", ebb_report(sim));
    show("paused", sim, ebb_run_until(sim, 7));
    const int mark = ebb_mark(sim);
    show("first branch", sim, ebb_run(sim));
    say("rewound", "%d", ebb_rewind(sim, mark) == EBB_OK);
    ebb_visit(sim, add_parcel, &(double){3});
    show("second branch", sim, ebb_run(sim));
    FILE *file = own_rank ? NULL : fopen("report.json", "w");
    if (file) {
        fputs(ebb_report(sim), file);
        fclose(file);
    }
    ebb_destroy(sim);
}

static void go_wrong(const char *option, ebb_status expected, const char *text)
{
    const char *words[] = {"--output=/dev/null", option};
    ebb_sim *sim = ebb_create(&depots_model, 2, words, communicator);
    const ebb_status status = ebb_run(sim);
    say(option, "status %d, as expected %d, names its cause %d", status, status == expected,
        strstr(ebb_error(sim), text) != NULL);
    ebb_destroy(sim);
}

static void run_by_name(const char *model)
{
    const char *words[] = {model, "--end=2", "--output=/dev/null"};
    ebb_sim *sim = ebb_create(NULL, 3, words, communicator);
    say(model, "status %d", ebb_run(sim));
    const char *digest = strstr(ebb_report(sim), "\"digest\": \"");
    say(model, "digest %.16s", digest ? digest + strlen("\"digest\": \"") : "");
    ebb_destroy(sim);
}

int main(int argc, char **argv)
{
    const MPI_Comm world = MPI_COMM_WORLD;
    if (argc > 1) {
        MPI_Init(&argc, &argv);
        MPI_Comm_rank(world, &own_rank);
        communicator = &world;
    }
    branch();
    go_wrong("--closed", EBB_REFUSED, "all 4 depots are closed");
    go_wrong("--depots=9", EBB_REFUSED, "depots");
    go_wrong("--fail-at=3", EBB_FAILED, "lost a parcel of weight");
    run_by_name("phold");
    run_by_name("./depots.so");
    if (communicator)
        MPI_Finalize();
    return 0;
}
