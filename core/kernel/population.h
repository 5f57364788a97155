/* population.h: the model's LPs, and those of them that live on this rank.
 * Each rank holds one block of consecutive ids, so finding an owner takes no table. */
#pragma once

#include "queue/key.h"

#include <ebb.h>

enum { TYPE_LIMIT = 1 << 16, KP_LIMIT = 1 << 24 };

/* What the kernel keeps for an LP. The model's state follows it, so one prefetch serves both. */
struct lp_data {
    uint64_t random; /* its generator's counter */
    uint64_t digest; /* of the events that it has run */
    __extension__ uint64_t type : 16, sends : 48;
    __extension__ uint64_t kp : 24, id : ID_BITS;
    _Alignas(16) unsigned char state[];
};

/* LPs of one type with consecutive ids. */
struct cohort {
    ebb_id first;
    size_t type;
};

struct population {
    ebb_id total;
    ebb_lp_type *types;
    size_t type_count;
    bool has_commit_handlers; /* if none has, committing need not touch an LP */
    struct cohort *cohorts;
    size_t cohort_count;

    int rank, ranks;
    ebb_id first; /* local LPs have the indexes from 0, in the order of their ids */
    size_t count;
    char *storage;
    size_t storage_size;
    size_t stride;          /* of the largest */
    struct lp_data **table; /* by index; NULL where all LPs have the same stride */
};

/* Returns false if that would make too many types. */
bool population_add(struct population *population, const ebb_lp_type *type, ebb_id count);
/* Decides which LPs are this rank's, and returns the bytes that they will take. */
double population_plan(struct population *population, int rank, int ranks);
void population_build(struct population *population, uint64_t seed);
void population_destroy(struct population *population);

static inline struct lp_data *population_at(const struct population *population, size_t index)
{
    if (population->table)
        return population->table[index];
    return (struct lp_data *)(population->storage + index * population->stride);
}

/* NULL if the LP is not on this rank. */
ALWAYS_INLINE struct lp_data *population_find(const struct population *population, ebb_id id)
{
    const ebb_id index = id - population->first;
    return index < population->count ? population_at(population, index) : NULL;
}

static inline int population_owner(const struct population *population, ebb_id id)
{
    return (int)(id * (ebb_id)population->ranks / population->total);
}

static inline const ebb_lp_type *population_type(const struct population *population,
                                                 const struct lp_data *lp)
{
    return &population->types[lp->type];
}
