/* The ebb program: picks a model, runs it, and reports. Only rank 0 writes anything. */
#include "base/file.h"
#include "cli/arguments.h"
#include "cli/help.h"
#include "cli/models.h"
#include "cli/process.h"
#include "net/mpi_transport.h"
#include "report/progress.h"
#include "report/report.h"

#include <errno.h>

/* What a command leaves to be written. */
struct reply {
    struct buffer out, error;
    enum sim_status status;
};

static bool has_word(int count, char *const *words, const char *word)
{
    for (int i = 0; i < count; i++)
        if (!strcmp(words[i], word))
            return true;
    return false;
}

static void run_with_progress(ebb_sim *sim)
{
    const struct option_value *interval = options_find(&sim->options, "progress");
    struct progress progress;
    progress_init(&progress, stderr, process_has_terminal(), interval->text ? interval->real : -1);
    if (sim->net->rank == 0 && progress.interval > 0) {
        sim->run.on_round = progress_on_round;
        sim->run.on_round_context = &progress;
    }
    sim->run.signalled = process_catch_signals();
    sim_run(sim);
    sim->run.on_round_context = NULL;
    progress_clear(&progress);
}

static void write_report(const struct report *report, struct reply *reply)
{
    const char *path = options_find(&report->sim->options, "json")->text;
    if (path && !strcmp(path, "-")) {
        report_as_json(report, &reply->out);
        return;
    }
    if (!report->sim->status)
        report_as_summary(report, &reply->out);
    if (!path)
        return;
    struct buffer json = {0};
    report_as_json(report, &json);
    const int error = file_replace(path, json.bytes, json.size);
    if (error && !report->sim->status) {
        buffer_printf(&reply->error, "--json: cannot write %s: %s", path, strerror(error));
        reply->status = SIM_FAILED;
    }
    buffer_destroy(&json);
}

static void simulate(ebb_sim *sim, struct reply *reply)
{
    sim_set_up(sim);
    if (sim->status)
        return;
    run_with_progress(sim);
    struct report report = report_gather(sim);
    if (report.ranks)
        write_report(&report, reply);
    report_destroy(&report);
}

static void obey(struct net *net, int count, char *const *words, struct reply *reply)
{
    const bool help = has_word(count, words, "--help") || has_word(count, words, "-h");
    const char *name = count && words[0][0] != '-' ? words[0] : NULL;
    const ebb_model *model = NULL;
    if (has_word(count, words, "--version"))
        buffer_printf(&reply->out, "ebb %s\n", EBB_VERSION);
    else if (!name && help)
        help_for_program(&reply->out);
    else if (!name && has_word(count, words, "--list"))
        help_list_models("", &reply->out);
    else if (!name)
        buffer_printf(&reply->error, "name a model first, as in 'ebb phold'; see ebb --help");
    else
        model = models_find(name, &reply->error);
    if (!model) {
        reply->status = reply->error.size ? SIM_REFUSED : SIM_OK;
        return;
    }

    ebb_sim *sim = sim_create(model, net);
    if (help && !sim->status) {
        help_for_model(sim, name, &reply->out);
    } else {
        arguments_apply(sim, count - 1, words + 1);
        simulate(sim, reply);
    }
    if (sim->status) {
        reply->status = sim->status;
        buffer_printf(&reply->error, "%s", buffer_text(&sim->error));
    }
    sim_destroy(sim);
}

static void deliver(struct reply *reply)
{
    if ((fputs(buffer_text(&reply->out), stdout) == EOF || fflush(stdout)) && !reply->status) {
        buffer_printf(&reply->error, "cannot write to standard output: %s", strerror(errno));
        reply->status = SIM_FAILED;
    }
    if (reply->status)
        fprintf(stderr, "ebb: %s\n", buffer_text(&reply->error));
}

int main(int argc, char **argv)
{
    const bool launched = mpi_was_launched();
    if (launched)
        mpi_start();
    struct net net;
    net_open(&net, launched ? mpi_transport_open(NULL) : NULL);

    struct reply reply = {0};
    obey(&net, argc - 1, argv + 1, &reply);
    if (net.rank == 0)
        deliver(&reply);
    /* A rank that exits with an error makes mpirun kill the rest, so none leaves before this. */
    collective_first_text(&net, &reply.error);
    buffer_destroy(&reply.out);
    buffer_destroy(&reply.error);

    net_close(&net);
    if (launched)
        mpi_stop();
    return (int)reply.status;
}
