/* report.h: the figures of a finished run, gathered from all ranks to rank 0. */
#pragma once

#include "sim/sim.h"

struct rank_report {
    struct pe_counts counts;
    uint64_t lps, digest, peak_memory;
    double cpu_seconds, smallest_delay;
    /* Where the tuner left them. */
    uint64_t batch, interval, kps;
    double window;
};

struct report {
    const ebb_sim *sim;
    struct rank_report *ranks; /* NULL on every rank but 0 */
    struct rank_report total;  /* of what can be added up; the least of `smallest_delay` */
};

/* All ranks call this together, after sim_run. */
struct report report_gather(const ebb_sim *sim);
void report_destroy(struct report *report);

const char *report_stop_name(const struct report *report);
double report_efficiency(const struct pe_counts *counts);
double report_event_rate(const struct report *report);

void report_as_summary(const struct report *report, struct buffer *out);
void report_as_json(const struct report *report, struct buffer *out);
