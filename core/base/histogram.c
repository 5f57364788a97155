#include "base/histogram.h"

#include "base/memory.h"

#include <math.h>
#include <stdlib.h>

/* A bin is the top bits of the double: its sign, its exponent and some of its fraction. */
enum {
    ROW_BINS = 1 << HISTOGRAM_FRACTION_BITS,
    ROWS = 1 << 12,
    ZERO_BIN = ROWS / 2 * ROW_BINS,
    DROPPED_BITS = 52 - HISTOGRAM_FRACTION_BITS
};

uint64_t histogram_bin_of(double value)
{
    const uint64_t magnitude = bits_of(fabs(value)) >> DROPPED_BITS;
    return value < 0 ? ZERO_BIN - 1 - magnitude : ZERO_BIN + magnitude;
}

double histogram_value_of(uint64_t bin)
{
    return bin < ZERO_BIN ? -double_of((ZERO_BIN - 1 - bin) << DROPPED_BITS)
                          : double_of((bin - ZERO_BIN) << DROPPED_BITS);
}

void histogram_add(struct histogram *histogram, uint64_t bin, uint64_t count)
{
    uint64_t *row = map_get(&histogram->rows, bin / ROW_BINS);
    if (!row) {
        row = must_allocate_zeroed(ROW_BINS, sizeof *row);
        map_put(&histogram->rows, bin / ROW_BINS, row);
    }
    row[bin % ROW_BINS] += count;
    histogram->count += count;
}

void histogram_list(const struct histogram *histogram, struct buffer *bins)
{
    for (uint64_t number = 0; histogram->count && number < ROWS; number++) {
        const uint64_t *row = map_get(&histogram->rows, number);
        for (uint64_t i = 0; row && i < ROW_BINS; i++)
            if (row[i])
                buffer_append(bins, &(struct bin){number * ROW_BINS + i, row[i]},
                              sizeof(struct bin));
    }
}

double histogram_quantile(const struct histogram *histogram, double percent)
{
    struct buffer list = {0};
    histogram_list(histogram, &list);
    const struct bin *bins = (const struct bin *)list.bytes;
    const double wanted = percent * (double)histogram->count / 100;
    double value = NAN;
    uint64_t reached = 0;
    for (size_t i = 0; i < list.size / sizeof *bins && (!i || (double)reached < wanted); i++) {
        reached += bins[i].count;
        value = histogram_value_of(bins[i].number);
    }
    buffer_destroy(&list);
    return value;
}

void histogram_destroy(struct histogram *histogram)
{
    size_t cursor = 0;
    for (void *row; (row = map_next(&histogram->rows, &cursor));)
        free(row);
    map_destroy(&histogram->rows);
}
