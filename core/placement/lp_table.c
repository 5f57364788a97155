#include "placement/lp_table.h"

#include "base/memory.h"
#include "random/generator.h"

#include <stdlib.h>

static bool same_type(const ebb_lp_type *a, const ebb_lp_type *b)
{
    return !strcmp(a->name ? a->name : "", b->name ? b->name : "") &&
           a->state_size == b->state_size && a->init == b->init && a->forward == b->forward &&
           a->reverse == b->reverse && a->commit == b->commit && a->finish == b->finish &&
           a->flat == b->flat && a->pack == b->pack && a->unpack == b->unpack;
}

/* By contents, since a model may fill in one table again and again. */
static size_t find_type(const struct population *population, const ebb_lp_type *type)
{
    size_t index = 0;
    while (index < population->type_count && !same_type(&population->types[index].declared, type))
        index++;
    return index;
}

bool population_add(struct population *population, const ebb_lp_type *type, ebb_id count)
{
    const size_t index = find_type(population, type);
    if (index == TYPE_LIMIT)
        return false;
    if (index == population->type_count) {
        population->types = array_grow(population->types, index, sizeof(struct lp_type));
        population->types[population->type_count++] = (struct lp_type){.declared = *type};
        population->types[index].declared.name = must_copy_text(type->name ? type->name : "");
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
    const size_t size = sizeof(struct lp_data) + population->types[type].declared.state_size;
    return round_up(size, _Alignof(struct lp_data));
}

static ebb_id cohort_end(const struct population *population, size_t cohort)
{
    return cohort + 1 < population->cohort_count ? population->cohorts[cohort + 1].first
                                                 : population->total;
}

double population_total_bytes(const struct population *population)
{
    double bytes = 0;
    for (size_t i = 0; i < population->cohort_count; i++)
        bytes += (double)(cohort_end(population, i) - population->cohorts[i].first) *
                 (double)stride_of(population, population->cohorts[i].type);
    return bytes;
}

void population_claim(struct population *population, ebb_id id)
{
    const ebb_id first_id = id - id % PAGE_IDS;
    const size_t pages = population->page_count;
    if (!pages || population->pages[pages - 1].first_id != first_id) {
        population->pages = array_grow(population->pages, pages, sizeof(struct page));
        population->pages[population->page_count++] = (struct page){first_id, 0, population->count};
    }
    population->pages[population->page_count - 1].members |= UINT64_C(1) << id % PAGE_IDS;
    if (!population->count++)
        population->first = id;
    population->consecutive =
        id - population->first + 1 == population->count ? population->count : 0;
}

/* Goes through the claimed ids in order. Starts zeroed. */
struct walk {
    size_t pages_begun, cohort;
    uint64_t members_left;
    ebb_id id;
    size_t type;
};

static void step(const struct population *population, struct walk *walk)
{
    if (!walk->members_left)
        walk->members_left = population->pages[walk->pages_begun++].members;
    walk->id = population->pages[walk->pages_begun - 1].first_id +
               (ebb_id)__builtin_ctzll(walk->members_left);
    walk->members_left &= walk->members_left - 1;
    while (walk->id >= cohort_end(population, walk->cohort))
        walk->cohort++;
    walk->type = population->cohorts[walk->cohort].type;
}

size_t population_plan(struct population *population)
{
    struct walk walk = {0};
    for (size_t index = 0; index < population->count; index++) {
        step(population, &walk);
        population->stride = MAX(population->stride, stride_of(population, walk.type));
        population->storage_size += stride_of(population, walk.type);
    }
    return population->storage_size;
}

static void free_pages(struct population *population)
{
    map_destroy(&population->pages_by_number);
    free(population->pages);
    population->pages = NULL;
    population->page_count = 0;
}

void population_build(struct population *population, uint64_t seed)
{
    population->storage = pages_map(population->storage_size);
    if (population->storage_size != population->count * population->stride)
        population->table = pages_map(population->count * sizeof(struct lp_data *));

    struct walk walk = {0};
    char *place = population->storage;
    for (size_t index = 0; index < population->count; index++) {
        step(population, &walk);
        struct lp_data *lp = (struct lp_data *)place;
        lp->random = generator_first_counter(seed, walk.id);
        lp->id = walk.id;
        lp->type = walk.type;
        if (population->table)
            population->table[index] = lp;
        place += stride_of(population, walk.type);
    }

    if (population->consecutive)
        free_pages(population);
    for (size_t i = 0; i < population->page_count; i++)
        map_put(&population->pages_by_number, population->pages[i].first_id / PAGE_IDS,
                &population->pages[i]);
}

/* Written out, because without -mpopcnt the compiler's own is a call. */
static size_t count_ones(uint64_t bits)
{
    bits -= bits >> 1 & UINT64_MAX / 3;
    bits = (bits & UINT64_MAX / 5) + (bits >> 2 & UINT64_MAX / 5);
    return ((bits + (bits >> 4)) & UINT64_MAX / 17) * (UINT64_MAX / 255) >> 56;
}

struct lp_data *population_find_in_pages(const struct population *population, ebb_id id)
{
    const struct page *page = map_get(&population->pages_by_number, id / PAGE_IDS);
    const uint64_t bit = UINT64_C(1) << id % PAGE_IDS;
    if (!page || !(page->members & bit))
        return NULL;
    return population_at(population, page->first_index + count_ones(page->members & (bit - 1)));
}

void population_vacate(struct population *population)
{
    pages_unmap(population->storage, population->storage_size);
    pages_unmap(population->table, population->count * sizeof(struct lp_data *));
    free_pages(population);
    population->storage = NULL;
    population->table = NULL;
    population->count = population->consecutive = 0;
    population->storage_size = population->stride = 0;
}

void population_destroy(struct population *population)
{
    population_vacate(population);
    for (size_t i = 0; i < population->type_count; i++)
        free((char *)population->types[i].declared.name);
    free(population->types);
    free(population->cohorts);
    *population = (struct population){0};
}
