/* The report for programs. docs/report.md describes its keys, all of which are kept for good. */
#include "report/json.h"
#include "report/racing.h"
#include "report/ranks_at_work.h"
#include "report/report.h"
#include "sim/results.h"

#include <inttypes.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

enum { REPORT_FORMAT = 1 };

static void write_option(struct json *json, const struct option_value *value)
{
    const char *name = value->declared.name;
    const ebb_option_type type = value->declared.type;
    if (!value->text)
        json_text(json, name, value->declared.initial);
    else if (type == EBB_INTEGER || type == EBB_BYTES)
        json_integer(json, name, value->integer);
    else if ((type == EBB_REAL || type == EBB_SECONDS) && isfinite(value->real))
        json_real(json, name, value->real);
    else if (type == EBB_FLAG)
        json_flag(json, name, value->integer);
    else
        json_text(json, name, value->text);
}

static void write_counts(struct json *json, const struct pe_counts *counts)
{
    json_count(json, "committed", counts->committed);
    json_count(json, "executed", counts->committed + counts->rolled_back);
    json_count(json, "rolled_back", counts->rolled_back);
    json_count(json, "remote", counts->remote);
    json_count(json, "rollbacks", counts->rollbacks);
    json_count(json, "anti_messages", counts->anti_messages);
    json_count(json, "coasted", counts->coasted);
}

static void write_time_spent(struct json *json, const struct time_spent *spent)
{
    json_open(json, "time_spent", '{');
    json_real(json, "committed_work", spent->committed_work);
    json_real(json, "wasted_work", spent->wasted_work);
    for (int i = ACTIVITY_EVENTS + 1; i < ACTIVITIES; i++)
        json_real(json, ACTIVITY_NAMES[i], spent->other[i]);
    json_close(json, '}');
}

static void write_advice(struct json *json, const struct report *report)
{
    struct buffer advice = {0};
    report_advise(report, &advice);
    json_text(json, "advice", advice.bytes);
    buffer_destroy(&advice);
}

static void write_ranking(struct json *json, const char *key, const struct ranking *ranking,
                          enum role role)
{
    json_open(json, key, '[');
    for (size_t i = 0; i < ranking->count; i++) {
        const struct account *account = &ranking->places[i];
        json_open(json, NULL, '{');
        if (account->lp != NO_LP)
            json_count(json, "lp", account->lp);
        json_text(json, "type", account->type);
        json_count(json, "events", account->events[role]);
        json_close(json, '}');
    }
    json_close(json, ']');
}

static void write_blame(struct json *json, const struct blame *blame)
{
    json_open(json, "blame", '{');
    for (enum role role = 0; role < ROLES; role++) {
        json_open(json, role == ROLE_CAUSED ? "caused" : "rolled_back", '{');
        write_ranking(json, "types", &blame->types[role], role);
        write_ranking(json, "lps", &blame->lps[role], role);
        json_close(json, '}');
    }
    json_close(json, '}');
}

static void write_rank(struct json *json, const struct rank_report *rank, bool speculated)
{
    json_count(json, "lps", rank->lps);
    write_counts(json, &rank->counts);
    json_real(json, "cpu_seconds", rank->cpu_seconds);
    json_count(json, "peak_memory_bytes", rank->peak_memory);
    write_time_spent(json, &rank->spent);
    if (speculated) {
        json_count(json, "batch", rank->batch);
        json_count(json, "gvt_interval", rank->interval);
        json_count(json, "nkp", rank->kps);
        json_real(json, "window", rank->window);
    }
}

static void write_run(struct json *json, const ebb_sim *sim)
{
    const struct settings *settings = &sim->run.settings;
    json_count(json, "format", REPORT_FORMAT);
    json_text(json, "version", EBB_VERSION);
    json_text(json, "model", sim->model.name);
    json_integer(json, "ranks", sim->net->ranks);
    json_text(json, "sync", settings->scheduler->name);
    json_text(json, "gvt", settings->scheduler->speculates ? settings->gvt->name : NULL);
    json_open(json, "options", '{');
    for (size_t i = 0; i < sim->options.count; i++)
        if (!sim->options.values[i].hidden)
            write_option(json, &sim->options.values[i]);
    json_close(json, '}');
}

/* The kernel's bins, merged into eight to each power of two. */
static void write_bins(struct json *json, const struct histogram *histogram)
{
    enum { MERGED = 1 << (HISTOGRAM_FRACTION_BITS - 3) };
    struct buffer list = {0};
    histogram_list(histogram, &list);
    const struct bin *bins = (const struct bin *)list.bytes, *end = bins + list.size / sizeof *bins;
    json_open(json, "bins", '[');
    while (bins < end) {
        const uint64_t first = bins->number / MERGED * MERGED;
        uint64_t count = 0;
        for (; bins < end && bins->number < first + MERGED; bins++)
            count += bins->count;
        /* Below 0, the end of a bin that has a value is its upper one. */
        const uint64_t low = first - (histogram_value_of(first) < 0);
        json_open(json, NULL, '{');
        json_real(json, "from", histogram_value_of(low));
        /* The bin of 0 ends at a subnormal number, which some parsers refuse. */
        json_real(json, "to", first == histogram_bin_of(0) ? 0 : histogram_value_of(low + MERGED));
        json_count(json, "count", count);
        json_close(json, '}');
    }
    json_close(json, ']');
    buffer_destroy(&list);
}

static void write_tally(struct json *json, const struct tally *tally)
{
    static const char *const always[] = {"sum", "mean", "min", "max", "stddev"};
    static const char *const percentiles[] = {"p50", "p90", "p99"};
    json_open(json, tally->name, '{');
    json_count(json, "count", tally->count);
    for (size_t i = 0; i < COUNT_OF(always); i++)
        json_real(json, always[i], tally_statistic(tally, always[i]));
    if (tally->histogram.count) {
        for (size_t i = 0; i < COUNT_OF(percentiles); i++)
            json_real(json, percentiles[i], tally_statistic(tally, percentiles[i]));
        write_bins(json, &tally->histogram);
    }
    json_close(json, '}');
}

static void write_results(struct json *json, const ebb_sim *sim)
{
    for (size_t i = 0; i < sim->figure_count; i++)
        json_real(json, sim->figures[i].name, sim->figures[i].value);
    for (size_t i = 0; i < sim->tallies.count; i++)
        write_tally(json, sim->tallies.all[i]);
    struct level **levels = results_list_levels(sim);
    for (struct level **level = levels; *level; level++) {
        json_open(json, (*level)->name, '{');
        json_real(json, "mean", level_statistic(sim, *level, "mean"));
        json_real(json, "final", level_statistic(sim, *level, "final"));
        json_close(json, '}');
    }
    free(levels);
}

uint64_t report_results_digest(const ebb_sim *sim)
{
    struct buffer text = {0};
    struct json json = {.out = &text};
    json_open(&json, NULL, '{');
    write_results(&json, sim);
    const uint64_t results = hash_text(text.bytes);
    buffer_destroy(&text);
    return hash_pair(results, output_digest(&sim->run.services.output));
}

static void write_digest(struct json *json, const char *key, uint64_t digest, bool known)
{
    char text[17];
    snprintf(text, sizeof text, "%016" PRIx64, digest);
    json_text(json, key, known ? text : NULL);
}

void report_as_json(const struct report *report, int ranks_listed, struct buffer *out)
{
    const ebb_sim *sim = report->sim;
    const bool speculated = sim->run.settings.scheduler->speculates;
    struct json json = {.out = out};
    json_open(&json, NULL, '{');
    write_run(&json, sim);
    json_text(&json, "stop", report_stop_name(report));
    if (sim->status)
        json_text(&json, "error", buffer_text(&sim->error));
    json_real(&json, "time", run_now(&sim->run));
    json_open(&json, "events", '{');
    write_counts(&json, &report->total.counts);
    json_close(&json, '}');
    json_real(&json, "efficiency", report_efficiency(&report->total.counts));
    json_real(&json, "seconds", sim->seconds);
    json_real(&json, "event_rate", report_event_rate(report));
    write_digest(&json, "digest", report->total.digest, !sim->status);
    write_digest(&json, "results_digest", report->results_digest, !sim->status);
    json_count(&json, "gvt_rounds", sim->run.rounds);
    ranks_at_work_as_json(&sim->run, &json);
    json_count(&json, "migrations", sim->run.migrations);
    json_count(&json, "migrated_lps", report->total.counts.migrated);
    json_count(&json, "peak_memory_bytes", report->total.peak_memory);
    json_real(&json, "smallest_delay", speculated ? NAN : report->total.smallest_delay);
    json_open(&json, "results", '{');
    if (!sim->status)
        write_results(&json, sim);
    json_close(&json, '}');
    write_time_spent(&json, &report->total.spent);
    write_advice(&json, report);
    if (report->blame)
        write_blame(&json, report->blame);
    json_open(&json, "per_rank", '[');
    size_t next_change = 0;
    for (int rank = 0; rank < ranks_listed; rank++) {
        json_open(&json, NULL, '{');
        write_rank(&json, &report->ranks[rank], speculated);
        racing_as_json(report, rank, &next_change, &json);
        json_close(&json, '}');
    }
    json_close(&json, ']');
    json_close(&json, '}');
}
