/* report.h: the figures of a finished run, gathered from all ranks to rank 0. */
#pragma once

#include "report/blame.h"
#include "report/time_spent.h"
#include "sim/sim.h"

struct rank_report {
    struct pe_counts counts;
    uint64_t lps, threads, digest, peak_memory, rounds_missed;
    double cpu_seconds, smallest_delay;
    struct time_spent spent;
    /* Where the tuner left them. */
    uint64_t batch, interval, kps;
    double window;
};

struct report {
    const ebb_sim *sim;
    struct rank_report *ranks; /* NULL on every rank but 0 */
    struct rank_report total;  /* of what can be added up; the least of `smallest_delay` */
    uint64_t results_digest;
    int cores;                   /* that the ranks of rank 0's host may use */
    struct mode_change *changes; /* of a hybrid run, rank by rank */
    size_t change_count;
    const char *checkpoint;    /* the folder that the run has left one in, or NULL */
    const struct blame *blame; /* NULL unless it was asked for */
};

/* All ranks call this together, after sim_run. */
struct report report_gather_together(const ebb_sim *sim);
void report_destroy(struct report *report);

const char *report_stop_name(const struct report *report);
double report_efficiency(const struct pe_counts *counts);
double report_event_rate(const struct report *report);
/* Adds a sentence if one cause took much of the time, and otherwise nothing. */
void report_advise(const struct report *report, struct buffer *out);

/* Covers the results, as the JSON has them, and all that the model printed or wrote. */
uint64_t report_results_digest(const ebb_sim *sim);
void report_as_summary(const struct report *report, struct buffer *out);
/* `per_rank` has the first `ranks_listed`. */
void report_as_json(const struct report *report, int ranks_listed, struct buffer *out);
