/* The ebb program: picks a model, runs it, and reports. Only rank 0 writes anything. */
#include "base/file.h"
#include "cli/build.h"
#include "cli/faults.h"
#include "cli/help.h"
#include "cli/new_model.h"
#include "cli/process.h"
#include "driver/driver.h"
#include "net/mpi_transport.h"

#include <errno.h>
#include <stdlib.h>

static bool has_word(int count, const char *const *words, const char *word)
{
    for (int i = 0; i < count; i++)
        if (!strcmp(words[i], word))
            return true;
    return false;
}

static void simulate(ebb_sim *sim, struct requests *requests, struct buffer *out)
{
    if (sim->net->ranks == 1 && host_ranks_launched() > 1)
        sim_refuse(sim, RANKS_LEFT_ALONE, host_ranks_launched());
    driver_set_up_together(sim);
    if (sim->status)
        return;
    process_catch_stop_signals();
    sim->run.signalled = &requests->stop;
    sim->run.services.output.outlasts_pipes = process_stops_on_closed_pipe();
    sim->driver->reports.progress_asked = &requests->progress;
    faults_catch(sim);
    driver_run_together(sim, process_has_terminal() ? AUDIENCE_TERMINAL : AUDIENCE_LOG);
    faults_release();
    const struct reports *reports = &sim->driver->reports;
    buffer_printf(
        out, "%s",
        buffer_text(reports->options.json_to_stdout ? &reports->json : &reports->summary));
}

static ebb_sim *dispatch(int count, const char *const *words, struct transport *transport,
                         struct requests *requests, struct buffer *out)
{
    const bool version = has_word(count, words, "--version");
    const bool help = has_word(count, words, "--help") || has_word(count, words, "-h");
    const bool creating = count && !strcmp(words[0], "new");
    /* Help needs only the model, and a wrong option must not stand in its way. */
    const int heeded = version || creating ? 0 : help ? MIN(count, 1) : count;
    ebb_sim *sim = driver_open_together(NULL, heeded, words, transport);

    if (version)
        buffer_printf(out, "ebb %s\n", EBB_VERSION);
    else if (help && creating)
        buffer_printf(out, "%s", NEW_MODEL_HELP);
    else if (help && sim->model.name && !sim->status)
        help_for_model(sim, words[0], out);
    else if (help && !sim->status)
        help_for_program(sim, out);
    else if (creating && sim->net->rank == 0)
        new_model(sim, count - 1, words + 1, out);
    else if (!sim->model.name && has_word(count, words, "--list"))
        help_list_models("", out);
    else if (!creating)
        simulate(sim, requests, out);
    return sim;
}

int main(int argc, char **argv)
{
    if (argc > 1 && !strcmp(argv[1], "build"))
        return (int)build_model(argc - 2, (const char *const *)argv + 2);
    file_reserve_standard_streams();
    const bool launched = mpi_was_launched();
    if (launched) {
        mpi_start();
        at_quick_exit(mpi_abort);
    }
    struct requests *requests = process_catch_signals();
    struct buffer out = {0};
    struct transport *transport = launched ? mpi_transport_open(NULL) : NULL;
    struct exit_guard *guard = process_forbid_exit(transport ? transport->rank : 0);
    ebb_sim *sim = dispatch(argc - 1, (const char *const *)argv + 1, transport, requests, &out);
    process_allow_exit(guard);

    if (sim->net->rank == 0) {
        if ((fputs(buffer_text(&out), stdout) == EOF || fflush(stdout)) && !sim->status) {
            buffer_printf(&sim->error, "cannot write to standard output: %s", strerror(errno));
            sim->status = EBB_FAILED;
        }
        if (sim->status)
            fprintf(stderr, "ebb: %s\n", ebb_error(sim));
    }
    /* A rank that exits with an error makes mpirun kill the rest, so none leaves before this. */
    sim_agree_on_error(sim);
    const int status = (int)sim->status;
    buffer_destroy(&out);
    ebb_destroy(sim);
    if (launched)
        mpi_stop();
    return status;
}
