/* levels.h: quantities that hold until they are set again. Each LP's value and its integral over
 * time are in its ledger. This is the rest: the names, and what --series needs. */
#pragma once

#include "base/exact_sum.h"
#include "services/ledger.h"
#include "services/series.h"

struct level {
    uint64_t hash;
    char *name; /* NULL while only another thread or rank knows it */
    struct series series;
    /* Over the LPs, once levels_add_totals has run. */
    uint64_t holders;
    struct exact_sum integral, final;
};

/* Zeroed, there are none. */
struct levels {
    struct map by_hash;
    size_t *memory; /* counts the bytes that they take, unless it is NULL */
};

/* An LP's level as it would stand at `end`, with the time since it was set accounted for. */
struct measure level_until(struct own_level level, double warmup, double end);
/* Adds in this rank's LPs, and on rank 0 the stand-in. */
void levels_add_totals(struct levels *levels, const struct pe *pe, double end);

/* Both pass over those that no LP holds. The list is in the order of names, ends with NULL, and is
 * for the caller to free. */
struct level *levels_find(const struct levels *levels, const char *name);
struct level **levels_list(const struct levels *levels);

void levels_pack(const struct levels *levels, bool with_series, struct buffer *out);
/* Adds packed levels in. Returns false if the bytes are not such. */
bool levels_absorb(struct levels *levels, const void *packed, size_t size);
/* A combine_fn for packed levels. */
void levels_combine(struct buffer *packed, const void *other, size_t size, const void *context);
void levels_clear(struct levels *levels);
