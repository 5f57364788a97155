/* map.h: a hash table from a 64-bit key to a pointer other than NULL. A zeroed map is empty. */
#pragma once

#include "base/hash.h"

#include <stddef.h>

struct map_slot {
    uint64_t key;
    void *value; /* NULL in a free slot */
};

struct map {
    struct map_slot *slots; /* linear probing; at most half are taken */
    size_t capacity, count;
};

/* Both return the value that the key had, or NULL. */
void *map_put(struct map *map, uint64_t key, void *value);
void *map_remove(struct map *map, uint64_t key);
void map_destroy(struct map *map);

static inline size_t map_home(const struct map *map, uint64_t key)
{
    return (size_t)((uint128)(key * HASH_GOLDEN) * map->capacity >> 64);
}

/* The slot that holds `key`, or the free one where it would go. */
static inline struct map_slot *map_slot_for(const struct map *map, uint64_t key)
{
    size_t i = map_home(map, key);
    while (map->slots[i].value && map->slots[i].key != key)
        i = (i + 1) & (map->capacity - 1);
    return &map->slots[i];
}

static inline void *map_get(const struct map *map, uint64_t key)
{
    return map->count ? map_slot_for(map, key)->value : NULL;
}

/* Walks the values, from a `cursor` of 0; NULL after the last. */
static inline void *map_next(const struct map *map, size_t *cursor)
{
    while (*cursor < map->capacity) {
        void *value = map->slots[(*cursor)++].value;
        if (value)
            return value;
    }
    return NULL;
}
