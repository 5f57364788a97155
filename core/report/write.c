#include "report/write.h"

#include "base/file.h"
#include "driver/driver.h"
#include "report/progress.h"
#include "report/racing.h"
#include "report/report.h"
#include "report/timeline.h"

const ebb_option REPORT_OPTIONS[] = {
    {"json", EBB_OUTPUT_FILE, NULL, "write the report here; - for standard output", .min = 0},
    {"progress", EBB_SECONDS, "auto", "time between progress lines; 0 for none", .min = 0},
    {"timeline", EBB_OUTPUT_FILE, NULL, "write samples of each rank's state here, for ebb-timeline",
     .min = 0},
    {"blame", EBB_FLAG, "false", "name the LPs that do and that cause the most rollbacks",
     .min = 0},
    {0},
};

static void run_with_progress(ebb_sim *sim, enum audience audience)
{
    const struct option_value *interval = options_find(&sim->options, "progress");
    struct progress progress;
    progress_init(&progress, stderr, audience == AUDIENCE_TERMINAL,
                  interval->text || audience == AUDIENCE_PROGRAM ? interval->real : -1);
    if (sim->net->rank == 0 && progress.interval > 0)
        run_add_observer(&sim->run, (struct observer){progress_on_round, &progress});
    driver_finish(sim);
    progress_clear(&progress);
}

/* A run's own error counts for more than one in writing about it. */
static void write_file(ebb_sim *sim, const char *option, const struct buffer *text)
{
    const char *path = sim_option(sim, option);
    const int error =
        path && !sim_option_is_dash(sim, option) ? file_replace(path, text->bytes, text->size) : 0;
    if (error && !sim->error.size)
        buffer_printf(&sim->error, "--%s: cannot write %s: %s", option, path, strerror(error));
}

static void run_with_timeline(ebb_sim *sim, enum audience audience)
{
    struct timeline timeline;
    timeline_init(&timeline, &sim->run);
    run_add_observer(&sim->run, (struct observer){timeline_on_round, &timeline});
    run_with_progress(sim, audience);
    struct buffer text = {0};
    timeline_as_csv_together(&timeline, sim->seconds, &text);
    if (sim->net->rank == 0)
        write_file(sim, "timeline", &text);
    buffer_destroy(&text);
    timeline_destroy(&timeline);
}

static void run_watched(ebb_sim *sim, enum audience audience, struct blame *blame)
{
    struct pe *pe = &sim->run.pe;
    const size_t observers = sim->run.observer_count;
    pe->on_undo = blame ? blame_on_undo : NULL;
    pe->on_undo_context = blame;
    if (sim_option(sim, "timeline"))
        run_with_timeline(sim, audience);
    else
        run_with_progress(sim, audience);
    sim->run.observer_count = observers;
    pe->on_undo = NULL;
    pe->on_undo_context = NULL;
    if (blame)
        blame_conclude_together(blame, pe);
}

static void warn_of_idle_threads(const ebb_sim *sim, enum audience audience)
{
    struct buffer warning = {0};
    racing_warn(sim, &warning);
    collective_first_text(sim->net, &warning);
    if (warning.size && sim->net->rank == 0 && audience != AUDIENCE_PROGRAM)
        fprintf(stderr, "ebb: %s\n", warning.bytes);
    buffer_destroy(&warning);
}

void driver_run_together(ebb_sim *sim, enum audience audience)
{
    if (sim_option_is_dash(sim, "timeline"))
        sim_refuse(sim, "--timeline takes the name of a file, not '-'");
    if (sim->status)
        return;
    warn_of_idle_threads(sim, audience);
    struct blame accounts = {0};
    struct blame *blame = options_find(&sim->options, "blame")->integer ? &accounts : NULL;
    run_watched(sim, audience, blame);
    struct report report = report_gather_together(sim);
    report.blame = blame;
    /* Only rank 0 holds anything that grows with the rank count. */
    struct buffer brief = {0};
    if (report.ranks) {
        report_as_json(&report, 0, &brief);
        report_as_json(&report, sim->net->ranks, &sim->json);
        if (!sim->status)
            report_as_summary(&report, &sim->summary);
        write_file(sim, "json", &sim->json);
    }
    report_destroy(&report);
    collective_broadcast(sim->net, sim->net->rank == 0 ? &brief : &sim->json);
    buffer_destroy(&brief);
    sim_agree_on_error(sim);
}
