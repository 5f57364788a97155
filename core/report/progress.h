/* progress.h: tells a waiting user, by the wall clock, whether a run is slow or stuck. */
#pragma once

#include "run/run.h"

#include <stdio.h>

struct progress {
    FILE *stream;
    bool terminal; /* a bar that redraws itself, instead of lines */
    bool drawn;
    bool owed;                    /* a line that was asked for */
    double interval;              /* 0 for no lines but those asked for */
    volatile sig_atomic_t *asked; /* on any rank, for a line at once; may be NULL */
    double start, last, last_gvt; /* `start` is 0 before the first round */
    double first_gvt;             /* above 0 in a resumed run */
    uint64_t last_committed, last_rolled_back;
};

/* An `interval` below 0 picks one that suits the stream. */
void progress_init(struct progress *progress, FILE *stream, bool terminal, double interval);
/* An observer, whose context is the progress. */
void progress_on_round(struct run *run, void *context);
/* Takes the bar away, before anything else is written to the terminal. */
void progress_clear(struct progress *progress);
