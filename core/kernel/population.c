#include "kernel/population.h"

#include "base/memory.h"
#include "random/generator.h"

#include <stdlib.h>

static size_t find_type(const struct population *population, const ebb_lp_type *type)
{
    /* By contents, since a model may fill in one table again and again. */
    size_t index = 0;
    while (index < population->type_count &&
           memcmp(&population->types[index], type, sizeof *type) != 0)
        index++;
    return index;
}

bool population_add(struct population *population, const ebb_lp_type *type, ebb_id count)
{
    const size_t index = find_type(population, type);
    if (index == TYPE_LIMIT)
        return false;
    if (index == population->type_count) {
        population->types = array_grow(population->types, index, sizeof *type);
        memcpy(&population->types[population->type_count++], type, sizeof *type);
        population->has_commit_handlers |= type->commit != NULL;
    }
    const size_t cohorts = population->cohort_count;
    if (count && (!cohorts || population->cohorts[cohorts - 1].type != index)) {
        population->cohorts = array_grow(population->cohorts, cohorts, sizeof(struct cohort));
        population->cohorts[population->cohort_count++] = (struct cohort){population->total, index};
    }
    population->total += count;
    return true;
}

static size_t stride_of(const struct population *population, size_t type)
{
    const size_t size = sizeof(struct lp_data) + population->types[type].state_size;
    return round_up(size, _Alignof(struct lp_data));
}

static ebb_id cohort_end(const struct population *population, size_t cohort)
{
    return cohort + 1 < population->cohort_count ? population->cohorts[cohort + 1].first
                                                 : population->total;
}

static ebb_id first_on(const struct population *population, int rank)
{
    const ebb_id ranks = (ebb_id)population->ranks;
    return (population->total * (ebb_id)rank + ranks - 1) / ranks;
}

double population_plan(struct population *population, int rank, int ranks)
{
    population->rank = rank;
    population->ranks = ranks;
    population->first = first_on(population, rank);
    const ebb_id end = first_on(population, rank + 1);
    population->count = end - population->first;

    double bytes = 0;
    for (size_t i = 0; i < population->cohort_count; i++) {
        const ebb_id low = MAX(population->cohorts[i].first, population->first);
        const ebb_id high = MIN(cohort_end(population, i), end);
        if (low >= high)
            continue;
        const size_t stride = stride_of(population, population->cohorts[i].type);
        population->stride = MAX(population->stride, stride);
        bytes += (double)(high - low) * (double)stride;
    }
    population->storage_size = (size_t)MIN(bytes, 0x1p62);
    return bytes;
}

void population_build(struct population *population, uint64_t seed)
{
    population->storage = pages_map(population->storage_size);
    if (population->storage_size != population->count * population->stride)
        population->table = pages_map(population->count * sizeof(struct lp_data *));

    char *place = population->storage;
    for (size_t index = 0, cohort = 0; index < population->count; index++) {
        const ebb_id id = population->first + index;
        while (id >= cohort_end(population, cohort))
            cohort++;
        struct lp_data *lp = (struct lp_data *)place;
        lp->random = generator_first_counter(seed, id);
        lp->id = id;
        lp->type = population->cohorts[cohort].type;
        if (population->table)
            population->table[index] = lp;
        place += stride_of(population, lp->type);
    }
}

void population_destroy(struct population *population)
{
    pages_unmap(population->storage, population->storage_size);
    pages_unmap(population->table, population->count * sizeof(struct lp_data *));
    free(population->types);
    free(population->cohorts);
    *population = (struct population){0};
}
