/* The report for people. */
#include "base/format.h"
#include "report/racing.h"
#include "report/ranks_at_work.h"
#include "report/report.h"
#include "sim/results.h"

#include <inttypes.h>
#include <math.h>
#include <stdlib.h>

static double percent(uint64_t part, uint64_t whole)
{
    return whole ? 100 * (double)part / (double)whole : 0;
}

static void write_heading(const ebb_sim *sim, struct buffer *out)
{
    static const char *const reasons[] = {[STOP_END] =
                                              "reached the end time, with events beyond it",
                                          [STOP_EMPTY] = "no events were left",
                                          [STOP_MODEL] = "the model asked to stop",
                                          [STOP_SIGNAL] = "stopped by a signal",
                                          [STOP_WALL_TIME] = "stopped by --wall-time",
                                          [STOP_ERROR] = "failed"};
    const struct run *run = &sim->run;
    buffer_printf(out, "%s: %s LPs on %d rank%s, %s", sim->model.name,
                  format_count(run->pe.lp_table.total).text, sim->net->ranks,
                  sim->net->ranks == 1 ? "" : "s", run->settings.scheduler->name);
    if (run->settings.scheduler->races)
        buffer_printf(out, " on %zu thread%s a rank,", run->settings.threads,
                      run->settings.threads == 1 ? "" : "s");
    if (run->settings.scheduler->speculates)
        buffer_printf(out, " with %s GVT", run->settings.gvt->name);
    buffer_printf(out, "\n  ended        at time %s: %s\n", format_real(run_now(run)).text,
                  reasons[run->stop]);
}

static void write_lookahead(const struct pe *pe, double smallest_delay, struct buffer *out)
{
    buffer_printf(out, "  lookahead    %.6g", pe->lookahead);
    if (pe->group_lookahead > pe->lookahead)
        buffer_printf(out, ", or %.6g between groups", pe->group_lookahead);
    buffer_printf(out, "; the smallest delay between LPs was %.6g\n", smallest_delay);
}

static uint64_t committed_of(const struct rank_report *rank)
{
    return rank->counts.committed;
}

static uint64_t rolled_back_of(const struct rank_report *rank)
{
    return rank->counts.rolled_back;
}

static void write_extremes(const struct report *report, const char *label,
                           uint64_t (*figure)(const struct rank_report *), struct buffer *out)
{
    const int ranks = report->sim->net->ranks;
    int least = 0, most = 0;
    for (int rank = 1; rank < ranks; rank++) {
        if (figure(&report->ranks[rank]) < figure(&report->ranks[least]))
            least = rank;
        if (figure(&report->ranks[rank]) > figure(&report->ranks[most]))
            most = rank;
    }
    buffer_printf(out, "%s least %s (rank %d), mean %s, most %s (rank %d)\n", label,
                  format_scaled((double)figure(&report->ranks[least])).text, least,
                  format_scaled((double)figure(&report->total) / ranks).text,
                  format_scaled((double)figure(&report->ranks[most])).text, most);
}

static void write_time_spent(const struct report *report, struct buffer *out)
{
    const struct time_spent *spent = &report->total.spent;
    const double *other = spent->other, all = time_spent_in_all(spent), scale = all ? 100 / all : 0;
    buffer_printf(out,
                  "  time         committed work %.0f%%, wasted work %.0f%%, rollback %.0f%%, "
                  "network %.0f%%,\n"
                  "               GVT %.0f%%, commit %.0f%%, throttled %.0f%%, idle %.0f%%",
                  scale * spent->committed_work, scale * spent->wasted_work,
                  scale * other[ACTIVITY_ROLLBACK], scale * other[ACTIVITY_NETWORK],
                  scale * other[ACTIVITY_GVT], scale * other[ACTIVITY_COMMIT],
                  scale * other[ACTIVITY_THROTTLED], scale * other[ACTIVITY_IDLE]);
    if (other[ACTIVITY_PAUSE] > 0)
        buffer_printf(out, ", pause %.0f%%", scale * other[ACTIVITY_PAUSE]);
    struct buffer advice = {0};
    report_advise(report, &advice);
    if (advice.size)
        buffer_printf(out, "\n  advice       %s", advice.bytes);
    buffer_printf(out, "\n");
    buffer_destroy(&advice);
}

static void write_ranking(const struct ranking *ranking, enum role role, uint64_t all,
                          struct buffer *out)
{
    enum { MOST_SHOWN = 5 };
    for (size_t i = 0; i < MIN(ranking->count, MOST_SHOWN); i++) {
        const struct account *account = &ranking->places[i];
        buffer_printf(out, "  %13s %5.1f%%  ", format_count(account->events[role]).text,
                      percent(account->events[role], all));
        if (account->lp == NO_LP)
            buffer_printf(out, "type %s\n", account->type);
        else
            buffer_printf(out, "LP %" PRIu64 " (%s)\n", account->lp, account->type);
    }
}

static void write_blame(const struct report *report, struct buffer *out)
{
    static const char *const headings[] = {
        [ROLE_ROLLED_BACK] = "by the LP that ran them", [ROLE_CAUSED] = "by the LP that caused it"};
    const uint64_t all = report->total.counts.rolled_back;
    for (enum role role = 0; role < ROLES; role++) {
        buffer_printf(out, "events rolled back, %s%s\n", headings[role],
                      report->blame->lps[role].count ? "" : ": none");
        write_ranking(&report->blame->types[role], role, all, out);
        write_ranking(&report->blame->lps[role], role, all, out);
    }
}

static void write_tally(const struct tally *tally, int width, struct buffer *out)
{
    buffer_printf(out, "  %-*s mean %.6g of %s, from %.6g to %.6g", width, tally->name,
                  tally_statistic(tally, "mean"), format_count(tally->count).text, tally->min,
                  tally->max);
    const double deviation = tally_statistic(tally, "stddev");
    if (!isnan(deviation))
        buffer_printf(out, ", stddev %.4g", deviation);
    if (tally->histogram.count)
        buffer_printf(out, "; median %.4g, 99%% %.4g", tally_statistic(tally, "p50"),
                      tally_statistic(tally, "p99"));
    buffer_printf(out, "\n");
}

static void write_level(const ebb_sim *sim, const struct level *level, int width,
                        struct buffer *out)
{
    const double mean = level_statistic(sim, level, "mean");
    buffer_printf(out, "  %-*s ", width, level->name);
    if (!isnan(mean))
        buffer_printf(out, "mean %.6g over time, ", mean);
    buffer_printf(out, "%.10g at the end\n", level_statistic(sim, level, "final"));
}

static void write_results_heading(const ebb_sim *sim, bool any, struct buffer *out)
{
    const double warmup = sim->run.services.measuring.warmup;
    if (warmup > 0 && warmup > sim->run.gvt.result.latest)
        buffer_printf(out, "results: no event came after --warmup=%s, so none was measured\n",
                      format_real(warmup).text);
    else if (any && warmup > 0)
        buffer_printf(out, "results, after a warm-up of %s\n", format_real(warmup).text);
    else if (any)
        buffer_printf(out, "results\n");
}

static void write_results(const ebb_sim *sim, struct buffer *out)
{
    enum { MOST_SHOWN = 30, LEAST_WIDTH = 12 };
    struct level **all_levels = results_list_levels(sim);
    size_t level_count = 0;
    while (all_levels[level_count])
        level_count++;
    const size_t figures = MIN(sim->figure_count, MOST_SHOWN),
                 tallies = MIN(sim->tallies.count, MOST_SHOWN),
                 levels = MIN(level_count, MOST_SHOWN);
    size_t width = LEAST_WIDTH;
    for (size_t i = 0; i < figures; i++)
        width = MAX(width, strlen(sim->figures[i].name) + 1);
    for (size_t i = 0; i < tallies; i++)
        width = MAX(width, strlen(sim->tallies.all[i]->name) + 1);
    for (size_t i = 0; i < levels; i++)
        width = MAX(width, strlen(all_levels[i]->name) + 1);

    write_results_heading(sim, figures || tallies || levels, out);
    for (size_t i = 0; i < figures; i++)
        buffer_printf(out, "  %-*s %.10g\n", (int)width, sim->figures[i].name,
                      sim->figures[i].value);
    for (size_t i = 0; i < tallies; i++)
        write_tally(sim->tallies.all[i], (int)width, out);
    for (size_t i = 0; i < levels; i++)
        write_level(sim, all_levels[i], (int)width, out);
    const size_t hidden =
        sim->figure_count + sim->tallies.count + level_count - (figures + tallies + levels);
    if (hidden)
        buffer_printf(out, "  and %zu more, which --json gives\n", hidden);
    free(all_levels);
}

void report_as_summary(const struct report *report, struct buffer *out)
{
    const ebb_sim *sim = report->sim;
    const struct pe_counts *counts = &report->total.counts;
    const bool speculated = sim->run.settings.scheduler->speculates;

    write_heading(sim, out);
    buffer_printf(out, "  committed    %s events in %s\n", format_count(counts->committed).text,
                  format_seconds(sim->seconds).text);
    buffer_printf(out, "  rate         %s events/s\n",
                  format_scaled(report_event_rate(report)).text);
    buffer_printf(out, "  efficiency   %.1f%%: %s events rolled back, in %s rollbacks\n",
                  100 * report_efficiency(counts), format_count(counts->rolled_back).text,
                  format_count(counts->rollbacks).text);
    buffer_printf(out, "  remote       %.1f%% of committed events\n",
                  percent(counts->remote, counts->committed));
    buffer_printf(out, "  GVT rounds   %s\n", format_count(sim->run.rounds).text);
    ranks_at_work_as_summary(&sim->run, out);
    if (sim->run.migrations)
        buffer_printf(out, "  migrations   %s, which moved %s LPs\n",
                      format_count(sim->run.migrations).text, format_count(counts->migrated).text);
    if (report->checkpoint)
        buffer_printf(out, "  checkpoint   in %s\n", report->checkpoint);
    buffer_printf(out, "  memory       %s at the peak%s\n",
                  format_bytes((double)report->total.peak_memory).text,
                  sim->net->ranks > 1 ? ", over all ranks" : "");
    if (!speculated && isfinite(report->total.smallest_delay))
        write_lookahead(&sim->run.pe, report->total.smallest_delay, out);
    if (sim->net->ranks > 1)
        write_extremes(report, "  by rank      committed:", committed_of, out);
    if (sim->net->ranks > 1 && counts->rolled_back)
        write_extremes(report, "               rolled back:", rolled_back_of, out);
    racing_as_summary(report, out);
    write_time_spent(report, out);
    buffer_printf(out, "  digest       %016" PRIx64 "\n", report->total.digest);
    buffer_printf(out, "               results_digest %016" PRIx64 "\n", report->results_digest);
    if (sim->run.settings.scheduler == &SCHEDULER_CHECK)
        buffer_printf(
            out, "  check        passed: every event was undone cleanly, and repeated itself\n");
    if (report->blame)
        write_blame(report, out);
    write_results(sim, out);
}
