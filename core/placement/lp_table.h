/* lp_table.h: the model's LPs, and those of them that live on this rank.
 * Invariant: local LPs have the indexes from 0, in the order of their ids. */
#pragma once

#include "base/map.h"
#include "queue/key.h"

#include <ebb.h>

enum { TYPE_LIMIT = 1 << 16, KP_LIMIT = 1 << 24 };

/* What the kernel keeps for an LP. The model's state follows it, so one prefetch serves both. */
struct lp_data {
    uint64_t random; /* its generator's counter */
    uint64_t digest; /* of the events that it has run */
    __extension__ uint64_t type : 16, sends : 48;
    __extension__ uint64_t : 0; /* one thread may read the rest while another counts sends */
    __extension__ uint64_t kp : 24, id : ID_BITS;
    _Alignas(16) unsigned char state[];
};

/* LPs of one type with consecutive ids. */
struct cohort {
    ebb_id first;
    size_t type;
};

struct lp_type {
    void (*forward)(ebb_lp *lp, void *state, void *message); /* the model's, or a way to it */
    bool saves_state;
    ebb_lp_type declared;
};

enum { PAGE_IDS = 64 };

/* Which of PAGE_IDS consecutive ids are local. There is none for ids that are all elsewhere. */
struct page {
    ebb_id first_id;
    uint64_t members;
    size_t first_index;
};

struct population {
    ebb_id total;
    struct lp_type *types;
    size_t type_count;
    bool has_commit_handlers; /* if none has, committing need not touch an LP */
    struct cohort *cohorts;
    size_t cohort_count;

    size_t count;
    ebb_id first;
    size_t consecutive; /* `count` if the local ids run on from `first`, and otherwise 0 */
    struct page *pages; /* in that other case */
    size_t page_count;
    struct map pages_by_number;

    char *storage;
    size_t storage_size;
    size_t stride;          /* of the largest */
    struct lp_data **table; /* by index; NULL where all LPs have the same stride */
};

/* Returns false if that would make too many types. */
bool population_add(struct population *population, const ebb_lp_type *type, ebb_id count);
/* The bytes that all LPs of all ranks take. */
double population_total_bytes(const struct population *population);
/* Makes an LP local. The ids must rise from call to call. */
void population_claim(struct population *population, ebb_id id);
/* After the claims: the bytes that the local LPs will take, and then the LPs themselves. */
size_t population_plan(struct population *population);
void population_build(struct population *population, uint64_t seed);
/* Frees the local LPs, so that the claims can start again. */
void population_vacate(struct population *population);
void population_destroy(struct population *population);

struct lp_data *population_find_in_pages(const struct population *population, ebb_id id);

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
    if (index < population->consecutive)
        return population_at(population, index);
    return population->pages ? population_find_in_pages(population, id) : NULL;
}

static inline const struct lp_type *population_type(const struct population *population,
                                                    const struct lp_data *lp)
{
    return &population->types[lp->type];
}
