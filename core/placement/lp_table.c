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

static size_t stride_of(const struct lp_table *lp_table, size_t type)
{
    const size_t size = sizeof(struct lp) + lp_table->types[type].declared.state_size;
    return round_up(size, _Alignof(struct lp));
}

static ebb_id type_range_end(const struct lp_table *lp_table, size_t type_range)
{
    return type_range + 1 < lp_table->type_range_count ? lp_table->type_ranges[type_range + 1].first
                                                       : lp_table->total;
}

double lp_table_total_bytes(const struct lp_table *lp_table)
{
    double bytes = 0;
    for (size_t i = 0; i < lp_table->type_range_count; i++)
        bytes += (double)(type_range_end(lp_table, i) - lp_table->type_ranges[i].first) *
                 (double)stride_of(lp_table, lp_table->type_ranges[i].type);
    return bytes;
}

void lp_table_claim(struct lp_table *lp_table, ebb_id id)
{
    assert(!lp_table->count || id > lp_table->first);
    const ebb_id first_id = id - id % BITMAP_IDS;
    const size_t bitmaps = lp_table->bitmap_count;
    if (!bitmaps || lp_table->bitmaps[bitmaps - 1].first_id != first_id) {
        lp_table->bitmaps = array_grow(lp_table->bitmaps, bitmaps, sizeof(struct id_bitmap));
        lp_table->bitmaps[lp_table->bitmap_count++] =
            (struct id_bitmap){first_id, 0, lp_table->count};
    }
    lp_table->bitmaps[lp_table->bitmap_count - 1].members |= UINT64_C(1) << id % BITMAP_IDS;
    if (!lp_table->count++)
        lp_table->first = id;
    lp_table->consecutive = id - lp_table->first + 1 == lp_table->count ? lp_table->count : 0;
}

/* Goes through the claimed ids in order. Starts zeroed. */
struct walk {
    size_t bitmaps_begun, type_range;
    uint64_t members_left;
    ebb_id id;
    size_t type;
};

static void step(const struct lp_table *lp_table, struct walk *walk)
{
    if (!walk->members_left)
        walk->members_left = lp_table->bitmaps[walk->bitmaps_begun++].members;
    walk->id = lp_table->bitmaps[walk->bitmaps_begun - 1].first_id +
               (ebb_id)__builtin_ctzll(walk->members_left);
    walk->members_left &= walk->members_left - 1;
    while (walk->id >= type_range_end(lp_table, walk->type_range))
        walk->type_range++;
    walk->type = lp_table->type_ranges[walk->type_range].type;
}

size_t lp_table_plan(struct lp_table *lp_table)
{
    struct walk walk = {0};
    for (size_t index = 0; index < lp_table->count; index++) {
        step(lp_table, &walk);
        lp_table->stride = MAX(lp_table->stride, stride_of(lp_table, walk.type));
        lp_table->storage_size += stride_of(lp_table, walk.type);
    }
    return lp_table->storage_size;
}

static void free_bitmaps(struct lp_table *lp_table)
{
    map_destroy(&lp_table->bitmaps_by_number);
    free(lp_table->bitmaps);
    lp_table->bitmaps = NULL;
    lp_table->bitmap_count = 0;
}

void lp_table_build(struct lp_table *lp_table, uint64_t seed)
{
    lp_table->storage = pages_map(lp_table->storage_size);
    if (lp_table->storage_size != lp_table->count * lp_table->stride)
        lp_table->table = pages_map(lp_table->count * sizeof(struct lp *));

    struct walk walk = {0};
    char *place = lp_table->storage;
    for (size_t index = 0; index < lp_table->count; index++) {
        step(lp_table, &walk);
        struct lp *lp = (struct lp *)place;
        lp->random = generator_first_counter(seed, walk.id);
        lp->id = walk.id;
        lp->type = walk.type;
        if (lp_table->table)
            lp_table->table[index] = lp;
        place += stride_of(lp_table, walk.type);
    }

    if (lp_table->consecutive)
        free_bitmaps(lp_table);
    for (size_t i = 0; i < lp_table->bitmap_count; i++)
        map_put(&lp_table->bitmaps_by_number, lp_table->bitmaps[i].first_id / BITMAP_IDS,
                &lp_table->bitmaps[i]);
}

/* Written out, because without -mpopcnt the compiler's own is a call. */
static size_t count_ones(uint64_t bits)
{
    bits -= bits >> 1 & UINT64_MAX / 3;
    bits = (bits & UINT64_MAX / 5) + (bits >> 2 & UINT64_MAX / 5);
    return ((bits + (bits >> 4)) & UINT64_MAX / 17) * (UINT64_MAX / 255) >> 56;
}

struct lp *lp_table_find_in_bitmaps(const struct lp_table *lp_table, ebb_id id)
{
    const struct id_bitmap *id_bitmap = map_get(&lp_table->bitmaps_by_number, id / BITMAP_IDS);
    const uint64_t bit = UINT64_C(1) << id % BITMAP_IDS;
    if (!id_bitmap || !(id_bitmap->members & bit))
        return NULL;
    return lp_table_at(lp_table,
                       id_bitmap->first_index + count_ones(id_bitmap->members & (bit - 1)));
}

void lp_table_clear(struct lp_table *lp_table)
{
    pages_unmap(lp_table->storage, lp_table->storage_size);
    pages_unmap(lp_table->table, lp_table->count * sizeof(struct lp *));
    free_bitmaps(lp_table);
    lp_table->storage = NULL;
    lp_table->table = NULL;
    lp_table->count = lp_table->consecutive = 0;
    lp_table->storage_size = lp_table->stride = 0;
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
