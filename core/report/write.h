/* write.h: all that watches a run and reports on it, from the options to the files. */
#pragma once

#include "report/blame.h"
#include "report/progress.h"
#include "report/timeline.h"
#include "sim/sim.h"

extern const ebb_option REPORT_OPTIONS[];

/* Who is waiting. A program of the user's own gets progress only if it asks for it. */
enum audience { AUDIENCE_PROGRAM, AUDIENCE_LOG, AUDIENCE_TERMINAL };

struct report_options {
    const char *json, *timeline, *series, *per_lp; /* paths, or NULL */
    bool json_to_stdout;                           /* and then `json` is NULL */
    double progress;                               /* below 0 for auto */
    bool blame;
};

/* Starts zeroed. */
struct reports {
    struct report_options options;
    struct progress progress;
    volatile sig_atomic_t *progress_asked; /* may be NULL */
    struct timeline timeline;
    struct blame blame;
    size_t other_observers;
    struct buffer json;    /* on all ranks */
    struct buffer summary; /* on rank 0 */
};

struct report_options report_read_options(ebb_sim *sim);
/* Attaches the observers that the options ask for. */
void reports_start_together(struct reports *reports, ebb_sim *sim, enum audience audience);
/* After the run: takes them off again, makes the texts and writes the files. `checkpoint` is the
 * folder that the run has left one in, or NULL. */
void reports_write_together(struct reports *reports, ebb_sim *sim, const char *checkpoint);
void reports_destroy(struct reports *reports);
