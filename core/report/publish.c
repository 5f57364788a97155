#include "report/publish.h"

#include "base/file.h"
#include "report/progress.h"
#include "report/report.h"

const ebb_option REPORT_OPTIONS[] = {
    {"json", EBB_OUTPUT_FILE, NULL, "write the report here; - for standard output", .min = 0},
    {"progress", EBB_SECONDS, "auto", "time between progress lines; 0 for none", .min = 0},
    {0},
};

static void run_with_progress(ebb_sim *sim, enum audience audience)
{
    const struct option_value *interval = options_find(&sim->options, "progress");
    struct progress progress;
    progress_init(&progress, stderr, audience == AUDIENCE_TERMINAL,
                  interval->text || audience == AUDIENCE_PROGRAM ? interval->real : -1);
    const size_t observers = sim->run.observer_count;
    if (sim->net->rank == 0 && progress.interval > 0)
        run_add_observer(&sim->run, (struct observer){progress_on_round, &progress});
    sim_run(sim);
    sim->run.observer_count = observers;
    progress_clear(&progress);
}

static void write_reports(ebb_sim *sim, const struct report *report)
{
    report_as_json(report, &sim->json);
    if (!sim->status)
        report_as_summary(report, &sim->summary);
    const char *path = sim_option(sim, "json");
    const int error =
        path && strcmp(path, "-") != 0 ? file_replace(path, sim->json.bytes, sim->json.size) : 0;
    if (error && !sim->status)
        buffer_printf(&sim->error, "--json: cannot write %s: %s", path, strerror(error));
}

void publish_run(ebb_sim *sim, enum audience audience)
{
    if (sim->status)
        return;
    run_with_progress(sim, audience);
    struct report report = report_gather(sim);
    if (report.ranks)
        write_reports(sim, &report);
    report_destroy(&report);
    collective_broadcast(sim->net, &sim->json);
    sim_agree(sim);
}
