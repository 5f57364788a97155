/* trace.h: a line of output for each committed event of chosen LPs and times, for --trace. */
#pragma once

#include "options/ranges.h"

#include <ebb.h>

struct trace {
    struct ranges lps;
    double from, to;
};

/* Before a forward handler. */
void trace_event(ebb_lp *lp);
