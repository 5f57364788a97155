/* tallies.h: named tallies and histograms. Nothing in them is rounded until they are read, so
 * neither the order of the values nor their spread over ranks can matter. Zeroed, there are none.
 */
#pragma once

#include "base/exact_sum.h"
#include "base/histogram.h"

#include <stdbool.h>

struct tally {
    struct tally *same_hash;
    uint64_t count; /* 0 if every value so far was undone */
    double min, max;
    struct exact_sum sum;
    struct histogram histogram;
    char name[];
};

enum { RECENT_TALLY_BITS = 6 };

struct tallies {
    struct tally *recent[1 << RECENT_TALLY_BITS]; /* by the address of the name */
    struct map by_hash;
    struct tally **all;
    size_t count;
};

/* NULL if there is none with a value. */
const struct tally *tallies_find(const struct tallies *tallies, const char *name);
/* "count", "sum", "mean", "min", "max" or a percentile such as "p99"; NaN for anything else. */
double tally_statistic(const struct tally *tally, const char *statistic);

/* In the order of their names, leaving out those with no value. */
void tallies_pack(struct tallies *tallies, struct buffer *out);
/* Adds packed tallies in. Returns false if the bytes are not such. */
bool tallies_absorb(struct tallies *tallies, const void *packed, size_t size);
/* A combine_fn for packed tallies. */
void tallies_combine(struct buffer *packed, const void *other, size_t size, const void *context);
void tallies_destroy(struct tallies *tallies);
