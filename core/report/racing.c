#include "report/racing.h"

#include "base/format.h"

enum { STRIP_CELLS = 50, MOST_STRIPS = 8 };

void racing_warn(const ebb_sim *sim, struct buffer *out)
{
    const struct settings *settings = &sim->run.settings;
    const bool given = settings->threads_given;
    if (!settings->scheduler->races) {
        if (given && settings->threads > 1)
            buffer_printf(out, "--threads has no effect without --sync=racer or --sync=hybrid");
        return;
    }
    const size_t allowed = host_cores_allowed(), all = host_cores();
    const size_t wanted =
        given ? settings->threads : host_cores_in_quota() / (size_t)sim->net->ranks_on_host;
    if (allowed >= wanted || settings->split == SPLIT_TIME_WARP)
        return;
    if (allowed == all) {
        buffer_printf(out, "rank %d has %zu threads, but its host has %zu core%s; lower --threads",
                      sim->net->rank, wanted, all, all == 1 ? "" : "s");
        return;
    }
    buffer_printf(out, "rank %d is bound to %zu core%s, ", sim->net->rank, allowed,
                  allowed == 1 ? "" : "s");
    buffer_printf(out, given ? "too few for its %zu threads" : "and could race on %zu", wanted);
    buffer_printf(out, "; give mpirun the option --bind-to none");
}

static void write_strip(const struct mode_change *change, const struct mode_change *end,
                        double until, struct buffer *out)
{
    const double from = change->time;
    buffer_printf(out, "%s rank %d  ", change->rank ? "              " : "  modes       ",
                  change->rank);
    for (int cell = 0; cell < STRIP_CELLS; cell++) {
        const double time = from + (until - from) * (cell + 0.5) / STRIP_CELLS;
        while (change + 1 < end && change[1].time <= time)
            change++;
        buffer_printf(out, change->races ? "R" : ".");
    }
    buffer_printf(out, "\n");
}

void racing_as_summary(const struct report *report, struct buffer *out)
{
    if (!report->change_count)
        return;
    const struct mode_change *change = report->changes, *last = change + report->change_count;
    const double until = run_now(&report->sim->run);
    for (const struct mode_change *end = change; change < last && change->rank < MOST_STRIPS;
         change = end) {
        while (end < last && end->rank == change->rank)
            end++;
        write_strip(change, end, until, out);
    }
    buffer_printf(out, "               from time %s to the end: R is racer, . is optimistic%s\n",
                  format_real(report->changes->time).text,
                  change < last ? "; --json gives all ranks" : "");
}

void racing_as_json(const struct report *report, int rank, size_t *next, struct json *json)
{
    const struct scheduler *scheduler = report->sim->run.settings.scheduler;
    if (scheduler->races)
        json_count(json, "threads", report->ranks[rank].threads);
    if (scheduler != &SCHEDULER_HYBRID)
        return;
    json_open(json, "modes", '[');
    for (; *next < report->change_count && report->changes[*next].rank == rank; ++*next) {
        const struct mode_change *change = &report->changes[*next];
        json_open(json, NULL, '{');
        json_real(json, "from", change->time);
        json_text(json, "sync", change->races ? "racer" : "optimistic");
        json_close(json, '}');
    }
    json_close(json, ']');
}
