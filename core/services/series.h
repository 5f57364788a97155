/* series.h: how a level's total changes from one row of --series to the next. The changes of all
 * LPs add up with no rounding, so their order cannot matter. Zeroed, nothing changes. */
#pragma once

#include "base/codec.h"

enum { MOST_SERIES_ROWS = 10000000 };

struct series {
    struct row_change *rows;
    size_t row_count;    /* that there is room for */
    struct buffer extra; /* terms that their rows have no bits for, which is rare */
};

/* The first row that shows a change at `time`, and the last that a run which ends then has. Both
 * forgive rounding, so that 0.3 is three times 0.1. Either may be MOST_SERIES_ROWS or more. */
double series_row_after(double time, double every);
double series_row_before(double time, double every);

void series_add(struct series *series, size_t row, double term);
/* Fills in the total at each of the first `count` rows. */
void series_totals(struct series *series, double *totals, size_t count);
size_t series_bytes(const struct series *series);

void series_pack(const struct series *series, struct buffer *out);
void series_absorb(struct series *series, struct decoder *in);
void series_destroy(struct series *series);
