#include "report/report.h"

#include <math.h>
#include <stdlib.h>

static void add_rank(struct rank_report *total, const struct rank_report *rank)
{
    total->counts.committed += rank->counts.committed;
    total->counts.remote += rank->counts.remote;
    total->counts.rolled_back += rank->counts.rolled_back;
    total->counts.rollbacks += rank->counts.rollbacks;
    total->counts.anti_messages += rank->counts.anti_messages;
    total->counts.migrated += rank->counts.migrated;
    total->counts.coasted += rank->counts.coasted;
    time_spent_add(&total->spent, &rank->spent);
    total->lps += rank->lps;
    total->rounds_missed += rank->rounds_missed;
    total->digest += rank->digest;
    total->peak_memory += rank->peak_memory;
    total->smallest_delay = MIN(total->smallest_delay, rank->smallest_delay);
}

struct report report_gather_together(const ebb_sim *sim)
{
    const struct run *run = &sim->run;
    const struct rank_report own = {
        .counts = run->pe.counts,
        .lps = run->pe.lp_table.count,
        .threads = run->settings.threads,
        .digest = pe_digest(&run->pe),
        .peak_memory = host_copies_peak_memory(&sim->inputs),
        .rounds_missed = run->rounds_missed,
        .cpu_seconds = sim->cpu_seconds,
        .smallest_delay = run->pe.smallest_delay,
        .spent = time_spent_by(&run->pe, sim->seconds),
        .batch = run->tuner.batch,
        .interval = run->tuner.interval,
        .kps = run->pe.kp_count,
        .window = run->tuner.window,
    };
    struct buffer all = {0};
    buffer_set(&all, &own, sizeof own);
    collective_gather(sim->net, &all);
    struct buffer changes = {0};
    buffer_set(&changes, run->mode_changes.bytes, run->mode_changes.size);
    if (run->settings.scheduler == &SCHEDULER_HYBRID)
        collective_gather(sim->net, &changes);

    struct report report = {.sim = sim, .total.smallest_delay = INFINITY};
    if (sim->net->rank != 0) {
        buffer_destroy(&all);
        buffer_destroy(&changes);
        return report;
    }
    report.cores = sim->net->transport ? MAX(sim->net->transport->topology.cores, 1) : 1;
    report.changes = (struct mode_change *)changes.bytes;
    report.change_count = changes.size / sizeof *report.changes;
    report.ranks = (struct rank_report *)all.bytes;
    for (int rank = 0; rank < sim->net->ranks; rank++)
        add_rank(&report.total, &report.ranks[rank]);
    return report;
}

void report_destroy(struct report *report)
{
    free(report->ranks);
    free(report->changes);
    report->ranks = NULL;
    report->changes = NULL;
}

const char *report_stop_name(const struct report *report)
{
    static const char *const names[] = {
        [STOP_END] = "end",       [STOP_EMPTY] = "empty",         [STOP_MODEL] = "model",
        [STOP_SIGNAL] = "signal", [STOP_WALL_TIME] = "wall-time", [STOP_ERROR] = "error"};
    return names[report->sim->run.stop];
}

double report_efficiency(const struct pe_counts *counts)
{
    const uint64_t executed = counts->committed + counts->rolled_back;
    return executed ? (double)counts->committed / (double)executed : 1;
}

double report_event_rate(const struct report *report)
{
    const double seconds = report->sim->seconds;
    return seconds > 0 ? (double)report->total.counts.committed / seconds : 0;
}
