/* trace.h: a line of output for each committed event of chosen LPs and times, for --trace. */
#pragma once

#include <ebb.h>

struct id_range {
    ebb_id first, last;
};

struct trace {
    struct id_range *ranges;
    size_t range_count; /* 0 if nothing is traced */
    double from, to;
};

/* Reads "all", or a list such as "0,5,10-20". */
bool trace_parse(struct trace *trace, const char *lps);
/* Before a forward handler. */
void trace_event(ebb_lp *lp);
