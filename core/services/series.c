#include "services/series.h"

#include "base/exact_sum.h"
#include "base/memory.h"

#include <float.h>
#include <math.h>
#include <stdlib.h>

/* The second holds what the first has lost to rounding. */
struct row_change {
    double parts[2];
};

struct term {
    uint64_t row;
    double value;
};

double series_row_after(double time, double every)
{
    return ceil(time / every * (1 - 4 * DBL_EPSILON));
}

double series_row_before(double time, double every)
{
    return floor(time / every * (1 + 4 * DBL_EPSILON));
}

void series_add(struct series *series, size_t row, double term)
{
    assert(row < MOST_SERIES_ROWS);
    if (row >= series->row_count) {
        const size_t count = MAX(row + 1, series->row_count + series->row_count / 4);
        series->rows = must_reallocate(series->rows, count * sizeof *series->rows);
        memset(series->rows + series->row_count, 0,
               (count - series->row_count) * sizeof *series->rows);
        series->row_count = count;
    }
    double *parts = series->rows[row].parts;
    for (int i = 0; i < 2 && term != 0 && fabs(parts[i]) + fabs(term) < DBL_MAX / 4; i++)
        term = add_with_remainder(&parts[i], term);
    if (term != 0)
        buffer_append(&series->extra, &(struct term){row, term}, sizeof(struct term));
}

static int compare_rows(const void *first, const void *second)
{
    const struct term *a = first, *b = second;
    return (a->row > b->row) - (a->row < b->row);
}

void series_totals(struct series *series, double *totals, size_t count)
{
    struct term *extra = (struct term *)series->extra.bytes;
    const size_t extra_count = series->extra.size / sizeof *extra;
    if (extra_count)
        qsort(extra, extra_count, sizeof *extra, compare_rows);
    struct exact_sum total = {0};
    for (size_t row = 0, next = 0; row < count; row++) {
        for (int i = 0; i < 2 && row < series->row_count; i++)
            exact_sum_add(&total, series->rows[row].parts[i]);
        for (; next < extra_count && extra[next].row == row; next++)
            exact_sum_add(&total, extra[next].value);
        totals[row] = exact_sum_value(&total);
    }
    exact_sum_destroy(&total);
}

size_t series_bytes(const struct series *series)
{
    return series->row_count * sizeof *series->rows + series->extra.capacity;
}

void series_pack(const struct series *series, struct buffer *out)
{
    const size_t start = start_field(out);
    for (size_t row = 0; row < series->row_count; row++)
        for (int i = 0; i < 2; i++)
            if (series->rows[row].parts[i] != 0)
                buffer_append(out, &(struct term){row, series->rows[row].parts[i]},
                              sizeof(struct term));
    buffer_append(out, series->extra.bytes, series->extra.size);
    end_field(out, start);
}

void series_absorb(struct series *series, struct decoder *in)
{
    for (struct decoder terms = decoder_of(get_field(in)); terms.left && !in->damaged;) {
        const uint64_t row = get_word(&terms);
        const double value = get_real(&terms);
        in->damaged = terms.damaged || row >= MOST_SERIES_ROWS || !isfinite(value);
        if (!in->damaged)
            series_add(series, row, value);
    }
}

void series_destroy(struct series *series)
{
    free(series->rows);
    buffer_destroy(&series->extra);
    *series = (struct series){0};
}
