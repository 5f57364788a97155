#include "base/map.h"

#include "base/memory.h"

#include <stdlib.h>

static void grow(struct map *map)
{
    const struct map old = *map;
    map->capacity = old.capacity ? 2 * old.capacity : 8;
    map->slots = must_allocate_zeroed(map->capacity, sizeof *map->slots);
    for (size_t i = 0; i < old.capacity; i++)
        if (old.slots[i].value)
            *map_slot_for(map, old.slots[i].key) = old.slots[i];
    free(old.slots);
}

void *map_put(struct map *map, uint64_t key, void *value)
{
    if (2 * (map->count + 1) > map->capacity)
        grow(map);
    struct map_slot *slot = map_slot_for(map, key);
    void *old = slot->value;
    map->count += !old;
    *slot = (struct map_slot){key, value};
    return old;
}

void *map_remove(struct map *map, uint64_t key)
{
    void *value = map_get(map, key);
    if (!value)
        return NULL;
    const size_t mask = map->capacity - 1;
    size_t gap = (size_t)(map_slot_for(map, key) - map->slots);
    /* Entries that probed past the gap move into it, or a search would stop short of them. */
    for (size_t i = (gap + 1) & mask; map->slots[i].value; i = (i + 1) & mask)
        if (((i - map_home(map, map->slots[i].key)) & mask) >= ((i - gap) & mask)) {
            map->slots[gap] = map->slots[i];
            gap = i;
        }
    map->slots[gap].value = NULL;
    map->count--;
    return value;
}

void map_destroy(struct map *map)
{
    free(map->slots);
    *map = (struct map){0};
}
