/* tallies.h: named tallies and histograms. Nothing in them is rounded until they are read, so
 * neither the order of the values nor their spread over ranks can matter. Zeroed, there are none.
 */
#pragma once

#include "base/exact_sum.h"
#include "base/histogram.h"
#include "base/map.h"

#include <stdbool.h>

struct tally {
    struct tally *same_hash;
    uint64_t hash;  /* of the name */
    size_t bytes;   /* that it is counted as taking */
    uint64_t count; /* 0 if every value so far was undone */
    double min, max;
    struct exact_sum sum, squares; /* the second is NaN if a checkpoint of format 1 lacked it */
    struct histogram histogram;
    char name[];
};

enum { RECENT_TALLY_BITS = 6, NAME_LIMIT = 255 };

struct tallies {
    struct tally *recent[1 << RECENT_TALLY_BITS]; /* by the address of the name */
    struct map by_hash;
    struct tally **all;
    size_t count;
    size_t *memory; /* counts the bytes that they take, unless it is NULL */
};

/* NULL if there is none with a value. */
const struct tally *tallies_find(const struct tallies *tallies, const char *name);
/* "count", "sum", "mean", "stddev", "min", "max" or a percentile such as "p99"; else NaN. */
double tally_statistic(const struct tally *tally, const char *statistic);

/* In the order of their names, leaving out those with no value. */
void tallies_pack(struct tallies *tallies, struct buffer *out);
/* Adds packed tallies in. Returns false if the bytes are not such. */
bool tallies_absorb(struct tallies *tallies, const void *packed, size_t size);
/* A combine_fn for packed tallies. */
void tallies_combine(struct buffer *packed, const void *other, size_t size, const void *context);
/* Leaves them empty, and fit for use. */
void tallies_destroy(struct tallies *tallies);
