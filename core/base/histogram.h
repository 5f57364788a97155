/* histogram.h: counts in bins that need no range to be given: 1,024 to each power of two, of
 * either sign. A bin is under 0.1% wide, and each whole number up to 2,048 has its own.
 * Bin numbers rise with the values. A zeroed histogram is empty. */
#pragma once

#include "base/buffer.h"

#include <stdint.h>

enum { HISTOGRAM_FRACTION_BITS = 10, HISTOGRAM_BINS = 1 << (12 + HISTOGRAM_FRACTION_BITS) };

struct bin {
    uint64_t number, count;
};

struct histogram {
    struct bin *slots; /* a hash table of the bins in use; a free slot has a count of 0 */
    uint32_t capacity, used;
    uint64_t count;
};

uint64_t histogram_bin_of(double value);
/* The end of the bin that lies nearer to 0. */
double histogram_value_of(uint64_t bin);

/* `count` is above 0. */
void histogram_add(struct histogram *histogram, uint64_t bin, uint64_t count);
/* Adds a `struct bin` for each that is not empty, in order. */
void histogram_list(const struct histogram *histogram, struct buffer *bins);
/* The value of the first bin by which that percentage of the count is reached. */
double histogram_quantile(const struct histogram *histogram, double percent);
void histogram_destroy(struct histogram *histogram);
