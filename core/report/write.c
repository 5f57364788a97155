#include "report/write.h"

#include "base/file.h"
#include "base/format.h"
#include "report/racing.h"
#include "report/report.h"
#include "report/statistics.h"

const ebb_option REPORT_OPTIONS[] = {
    {"json", EBB_OUTPUT_FILE, NULL, "write the report here; - for standard output", .min = 0},
    {"progress", EBB_SECONDS, "auto", "time between progress lines; 0 for none", .min = 0},
    {"timeline", EBB_OUTPUT_FILE, NULL, "write samples of each rank's state here, for ebb-timeline",
     .min = 0},
    {"blame", EBB_FLAG, "false", "name the LPs that do and that cause the most rollbacks",
     .min = 0},
    {0},
};

static bool is_dash(const char *path)
{
    return path && !strcmp(path, "-");
}

struct report_options report_read_options(ebb_sim *sim)
{
    const struct option_value *progress = options_find(&sim->options, "progress");
    const char *json = options_find(&sim->options, "json")->text;
    const struct report_options options = {
        .json = is_dash(json) ? NULL : json,
        .timeline = options_find(&sim->options, "timeline")->text,
        .series = options_find(&sim->options, "series")->text,
        .per_lp = options_find(&sim->options, "per-lp")->text,
        .json_to_stdout = is_dash(json),
        .progress = progress->text ? progress->real : -1,
        .blame = options_find(&sim->options, "blame")->integer,
    };
    static const char *const files[] = {"timeline", "series", "per-lp"};
    for (size_t i = 0; i < COUNT_OF(files); i++)
        if (is_dash(options_find(&sim->options, files[i])->text))
            sim_refuse(sim, "--%s takes the name of a file, not '-'", files[i]);
    return options;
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

void reports_start_together(struct reports *reports, ebb_sim *sim, enum audience audience)
{
    const struct report_options *options = &reports->options;
    struct run *run = &sim->run;
    warn_of_idle_threads(sim, audience);
    reports->other_observers = run->observer_count;
    if (options->blame) {
        reports->blame = (struct blame){0};
        run->pe.on_undo = blame_on_undo;
        run->pe.on_undo_context = &reports->blame;
    }
    if (options->timeline) {
        timeline_init(&reports->timeline, run);
        run_add_observer(run, (struct observer){timeline_on_round, &reports->timeline});
    }
    progress_init(&reports->progress, stderr, audience == AUDIENCE_TERMINAL,
                  audience == AUDIENCE_PROGRAM ? MAX(options->progress, 0) : options->progress);
    reports->progress.asked = reports->progress_asked;
    if (reports->progress_asked || (sim->net->rank == 0 && reports->progress.interval > 0))
        run_add_observer(run, (struct observer){progress_on_round, &reports->progress});
}

/* A run's own error counts for more than one in writing about it. */
static void write_file(ebb_sim *sim, const char *option, const char *path,
                       const struct buffer *text)
{
    const int error = path && sim->net->rank == 0 ? file_replace(path, text->bytes, text->size) : 0;
    if (error && !sim->error.size)
        buffer_printf(&sim->error, "--%s: cannot write %s: %s", option, path, strerror(error));
}

static void write_timeline(struct reports *reports, ebb_sim *sim)
{
    struct buffer text = {0};
    timeline_as_csv_together(&reports->timeline, sim->seconds, &text);
    write_file(sim, "timeline", reports->options.timeline, &text);
    buffer_destroy(&text);
    timeline_destroy(&reports->timeline);
}

static void write_statistics_together(const struct report_options *options, ebb_sim *sim)
{
    struct buffer text = {0};
    if (options->series && sim->net->rank == 0) {
        if (series_as_csv(sim, &text))
            write_file(sim, "series", options->series, &text);
        else if (!sim->error.size)
            buffer_printf(&sim->error,
                          "--series would have more than %s rows; raise --series-every",
                          format_count(MOST_SERIES_ROWS).text);
    }
    buffer_clear(&text);
    if (options->per_lp) {
        per_lp_as_csv_together(sim, &text);
        write_file(sim, "per-lp", options->per_lp, &text);
    }
    buffer_destroy(&text);
}

void reports_write_together(struct reports *reports, ebb_sim *sim, const char *checkpoint)
{
    const struct report_options *options = &reports->options;
    progress_clear(&reports->progress);
    sim->run.observer_count = reports->other_observers;
    sim->run.pe.on_undo = NULL;
    if (options->timeline)
        write_timeline(reports, sim);
    if (!sim->status)
        write_statistics_together(options, sim);
    if (options->blame)
        blame_conclude_together(&reports->blame, &sim->run.pe);

    struct report report = report_gather_together(sim);
    report.blame = options->blame ? &reports->blame : NULL;
    report.checkpoint = checkpoint;
    /* Only rank 0 holds anything that grows with the rank count. */
    struct buffer brief = {0};
    if (report.ranks) {
        report.results_digest = sim->status ? 0 : report_results_digest(sim);
        report_as_json(&report, 0, &brief);
        report_as_json(&report, sim->net->ranks, &reports->json);
        if (!sim->status)
            report_as_summary(&report, &reports->summary);
        write_file(sim, "json", options->json, &reports->json);
    }
    report_destroy(&report);
    collective_broadcast(sim->net, sim->net->rank == 0 ? &brief : &reports->json);
    buffer_destroy(&brief);
    sim_agree_on_error(sim);
}

void reports_destroy(struct reports *reports)
{
    buffer_destroy(&reports->json);
    buffer_destroy(&reports->summary);
}
