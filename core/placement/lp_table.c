#include "placement/lp_table.h"

#include "base/memory.h"
#include "random/generator.h"

#include <stdlib.h>

static bool same_type(const ebb_lp_type *a, const ebb_lp_type *b)
{
    return !strcmp(a->name ? a->name : "", b->name ? b->name : "") &&
           a->state_size == b->state_size && a->init == b->init && a->forward == b->forward &&
           a->reverse == b->reverse && a->commit == b->commit && a->finish == b->finish &&
           a->flat == b->flat && a->pack == b->pack && a->unpack == b->unpack &&
           a->irreversible == b->irreversible;
}

static uint64_t hash_type(const ebb_lp_type *type)
{
    const uintptr_t words[] = {type->state_size,         (uintptr_t)type->init,
                               (uintptr_t)type->forward, (uintptr_t)type->reverse,
                               (uintptr_t)type->commit,  (uintptr_t)type->finish,
                               (uintptr_t)type->pack,    (uintptr_t)type->unpack};
    uint64_t hash = 0;
    for (size_t i = 0; i < COUNT_OF(words); i++)
        hash = hash_pair(hash, words[i]);
    for (const char *letter = type->name; letter && *letter; letter++)
        hash = hash_pair(hash, (unsigned char)*letter);
    return hash;
}

/* By contents, since a model may fill in one table again and again. Returns the type's index, or
 * TYPE_LIMIT if there is no room for another. */
static size_t find_or_add_type(struct lp_table *lp_table, const ebb_lp_type *type)
{
    /* A type whose hash is taken has the next key that is free. */
    uint64_t key = hash_type(type);
    for (const size_t *known; (known = map_get(&lp_table->type_indexes, key)); key++)
        if (same_type(&lp_table->types[*known].declared, type))
            return *known;

    const size_t index = lp_table->type_count;
    if (index == TYPE_LIMIT)
        return index;
    map_put(&lp_table->type_indexes, key,
            memcpy(must_allocate(sizeof index), &index, sizeof index));
    lp_table->types = array_grow(lp_table->types, index, sizeof(struct lp_type));
    lp_table->types[lp_table->type_count++] = (struct lp_type){.declared = *type};
    lp_table->types[index].declared.name = must_copy_text(type->name ? type->name : "");
    lp_table->has_commit_handlers |= type->commit != NULL;
    return index;
}

bool lp_table_add(struct lp_table *lp_table, const ebb_lp_type *type, ebb_id count)
{
    const size_t index = find_or_add_type(lp_table, type);
    if (index == TYPE_LIMIT)
        return false;
    const size_t type_ranges = lp_table->type_range_count;
    if (count && (!type_ranges || lp_table->type_ranges[type_ranges - 1].type != index)) {
        lp_table->type_ranges =
            array_grow(lp_table->type_ranges, type_ranges, sizeof(struct type_range));
        lp_table->type_ranges[lp_table->type_range_count++] =
            (struct type_range){lp_table->total, index};
    }
    lp_table->total += count;
    return true;
}

static size_t stride_of_type(const ebb_lp_type *type)
{
    return round_up(sizeof(struct lp) + type->state_size, _Alignof(struct lp));
}

static size_t stride_of(const struct lp_table *lp_table, size_t type)
{
    return stride_of_type(&lp_table->types[type].declared);
}

static ebb_id type_range_end(const struct lp_table *lp_table, size_t type_range)
{
    return type_range + 1 < lp_table->type_range_count ? lp_table->type_ranges[type_range + 1].first
                                                       : lp_table->total;
}

double lp_table_sum(const struct lp_table *lp_table,
                    double (*term)(const ebb_lp_type *type, const void *context),
                    const void *context)
{
    double sum = 0;
    for (size_t i = 0; i < lp_table->type_range_count; i++)
        sum += (double)(type_range_end(lp_table, i) - lp_table->type_ranges[i].first) *
               term(&lp_table->types[lp_table->type_ranges[i].type].declared, context);
    return sum;
}

static double bytes_of(const ebb_lp_type *type, const void *context)
{
    (void)context;
    return (double)stride_of_type(type);
}

double lp_table_total_bytes(const struct lp_table *lp_table)
{
    return lp_table_sum(lp_table, bytes_of, NULL);
}

size_t lp_table_stride(const struct lp_table *lp_table, const struct lp *lp)
{
    return stride_of(lp_table, lp->type);
}

static size_t type_of(const struct lp_table *lp_table, ebb_id id)
{
    size_t low = 0;
    for (size_t left = lp_table->type_range_count; left > 1; left -= left / 2)
        low += lp_table->type_ranges[low + left / 2].first <= id ? left / 2 : 0;
    return lp_table->type_ranges[low].type;
}

struct id_run {
    ebb_id first, end;
};

void lp_table_claim(struct lp_table *lp_table, ebb_id id)
{
    struct buffer *claims = &lp_table->claims;
    struct id_run *last = claims->size ? (struct id_run *)(claims->bytes + claims->size) - 1 : NULL;
    assert(!last || id >= last->end);
    if (last && last->end == id)
        last->end++;
    else
        buffer_append(claims, &(struct id_run){id, id + 1}, sizeof *last);
    lp_table->count++;
}

size_t lp_table_plan(struct lp_table *lp_table)
{
    const struct id_run *runs = (const struct id_run *)lp_table->claims.bytes;
    for (size_t i = 0; i < lp_table->claims.size / sizeof *runs; i++)
        for (ebb_id id = runs[i].first; id < runs[i].end; id++) {
            const size_t stride = stride_of(lp_table, type_of(lp_table, id));
            lp_table->stride = MAX(lp_table->stride, stride);
            lp_table->storage_size += stride;
        }
    return lp_table->storage_size;
}

static void drop_index(struct lp_table *lp_table)
{
    free(lp_table->by_offset);
    map_destroy(&lp_table->by_id);
    lp_table->by_offset = NULL;
    lp_table->consecutive = lp_table->span = 0;
}

static void make_index(struct lp_table *lp_table)
{
    enum { MOST_IDS_PER_LOCAL_ONE = 8 };
    drop_index(lp_table);
    const size_t count = lp_table->count;
    lp_table->first = count ? lp_table_at(lp_table, 0)->id : 0;
    const size_t span = count ? lp_table_at(lp_table, count - 1)->id - lp_table->first + 1 : 0;
    if (span == count) {
        lp_table->consecutive = count;
        return;
    }
    if (span <= MOST_IDS_PER_LOCAL_ONE * count)
        lp_table->by_offset = must_allocate_zeroed(lp_table->span = span, sizeof(struct lp *));
    for (size_t i = 0; i < count; i++) {
        struct lp *lp = lp_table_at(lp_table, i);
        if (lp_table->by_offset)
            lp_table->by_offset[lp->id - lp_table->first] = lp;
        else
            map_put(&lp_table->by_id, lp->id, lp);
    }
}

void lp_table_build(struct lp_table *lp_table, uint64_t seed)
{
    char *place = lp_table->storage = pages_map(lp_table->storage_size);
    if (lp_table->storage_size != lp_table->count * lp_table->stride)
        lp_table->table = must_allocate(lp_table->count * sizeof(struct lp *));
    const struct id_run *runs = (const struct id_run *)lp_table->claims.bytes;
    for (size_t i = 0, index = 0; i < lp_table->claims.size / sizeof *runs; i++)
        for (ebb_id id = runs[i].first; id < runs[i].end; id++) {
            struct lp *lp = (struct lp *)place;
            lp->random = generator_first_counter(seed, id);
            lp->id = id;
            lp->type = type_of(lp_table, id);
            if (lp_table->table)
                lp_table->table[index++] = lp;
            place += lp_table_stride(lp_table, lp);
        }
    buffer_destroy(&lp_table->claims);
    make_index(lp_table);
}

/* ---- Migration */

struct extension {
    char *start;
    size_t size;
};

void lp_table_start_changes(struct lp_table *lp_table)
{
    drop_index(lp_table);
    lp_table->taken_out_before = 0;
    if (lp_table->table)
        return;
    struct lp **table = must_allocate(lp_table->count * sizeof(struct lp *));
    for (size_t i = 0; i < lp_table->count; i++)
        table[i] = lp_table_at(lp_table, i);
    lp_table->table = table;
}

void lp_table_take_out(struct lp_table *lp_table, const struct lp *lp)
{
    while (lp_table->table[lp_table->taken_out_before] != lp)
        lp_table->taken_out_before++;
    lp_table->table[lp_table->taken_out_before++] = NULL;
}

void lp_table_free_lp(struct lp_table *lp_table, struct lp *lp)
{
    const size_t stride = lp_table_stride(lp_table, lp);
    *(void **)lp = map_get(&lp_table->spare, stride);
    map_put(&lp_table->spare, stride, lp);
}

/* Extensions grow fast, so few are needed, and large ones get huge pages. */
static void *find_room(struct lp_table *lp_table, size_t stride)
{
    enum { FIRST_EXTENSION = 64 << 10, LARGEST_EXTENSION = 32 << 20 };
    void **spare = map_remove(&lp_table->spare, stride);
    if (spare && *spare)
        map_put(&lp_table->spare, stride, *spare);
    if (spare)
        return spare;
    if ((size_t)(lp_table->uncut_end - lp_table->uncut) < stride) {
        const struct buffer *all = &lp_table->extensions;
        const size_t last =
            all->size ? ((const struct extension *)(all->bytes + all->size))[-1].size : 0;
        const size_t size = MAX(CLAMP(4 * last, FIRST_EXTENSION, LARGEST_EXTENSION), stride);
        lp_table->uncut = pages_map(size);
        lp_table->uncut_end = lp_table->uncut + size;
        buffer_append(&lp_table->extensions, &(struct extension){lp_table->uncut, size},
                      sizeof(struct extension));
    }
    lp_table->uncut += stride;
    return lp_table->uncut - stride;
}

struct lp *lp_table_add_lp(struct lp_table *lp_table, ebb_id id)
{
    const size_t type = type_of(lp_table, id), stride = stride_of(lp_table, type);
    struct lp *lp = find_room(lp_table, stride);
    *lp = (struct lp){.id = id, .type = type};
    lp_table->stride = MAX(lp_table->stride, stride);
    map_put(&lp_table->by_id, id, lp);
    buffer_append(&lp_table->arrivals, &lp, sizeof(struct lp *));
    return lp;
}

static int compare_ids(const void *first, const void *second)
{
    const ebb_id a = (*(struct lp *const *)first)->id, b = (*(struct lp *const *)second)->id;
    return (a > b) - (a < b);
}

/* What one rank sends is in order already. */
static void sort_by_id(struct lp **lps, size_t count)
{
    for (size_t i = 1; i < count; i++)
        if (lps[i - 1]->id > lps[i]->id) {
            qsort(lps, count, sizeof(struct lp *), compare_ids);
            return;
        }
}

void lp_table_finish_changes(struct lp_table *lp_table)
{
    struct lp **arrivals = (struct lp **)lp_table->arrivals.bytes;
    size_t arrived = lp_table->arrivals.size / sizeof(struct lp *), stayed = 0;
    sort_by_id(arrivals, arrived);
    for (size_t i = 0; i < lp_table->count; i++)
        if (lp_table->table[i])
            lp_table->table[stayed++] = lp_table->table[i];
    lp_table->count = stayed + arrived;
    struct lp **table = lp_table->table =
        must_reallocate(lp_table->table, lp_table->count * sizeof(struct lp *));
    for (size_t end = lp_table->count; arrived;)
        table[--end] = stayed && table[stayed - 1]->id > arrivals[arrived - 1]->id
                           ? table[--stayed]
                           : arrivals[--arrived];
    buffer_destroy(&lp_table->arrivals);
    if (lp_table->count)
        make_index(lp_table);
    else
        lp_table_clear(lp_table);
}

void lp_table_clear(struct lp_table *lp_table)
{
    pages_unmap(lp_table->storage, lp_table->storage_size);
    const struct extension *extensions = (const struct extension *)lp_table->extensions.bytes;
    for (size_t i = 0; i < lp_table->extensions.size / sizeof *extensions; i++)
        pages_unmap(extensions[i].start, extensions[i].size);
    buffer_destroy(&lp_table->extensions);
    buffer_destroy(&lp_table->claims);
    map_destroy(&lp_table->spare);
    drop_index(lp_table);
    free(lp_table->table);
    lp_table->storage = lp_table->uncut = lp_table->uncut_end = NULL;
    lp_table->table = NULL;
    lp_table->count = lp_table->storage_size = lp_table->stride = 0;
}

void lp_table_destroy(struct lp_table *lp_table)
{
    lp_table_clear(lp_table);
    for (size_t i = 0; i < lp_table->type_count; i++)
        free((char *)lp_table->types[i].declared.name);
    size_t cursor = 0;
    for (void *index; (index = map_next(&lp_table->type_indexes, &cursor));)
        free(index);
    map_destroy(&lp_table->type_indexes);
    free(lp_table->types);
    free(lp_table->type_ranges);
    *lp_table = (struct lp_table){0};
}
