#include "placement/migration_map.h"

#include "base/memory.h"
#include "queue/key.h"

#include <stdlib.h>

void migration_map_copy(struct migration_map *to, const struct migration_map *from)
{
    to->segments = must_reallocate(to->segments, from->count * sizeof(struct segment));
    to->count = from->count;
    for (size_t i = 0; i < from->count; i++)
        to->segments[i] = from->segments[i];
}

static int home_of(uint64_t group_key)
{
    return (int)(group_key >> ID_BITS);
}

static size_t segment_at(const struct migration_map *table, uint64_t group_key)
{
    size_t low = 0;
    for (size_t left = table->count; left > 1; left -= left / 2)
        low += table->segments[low + left / 2].start <= group_key ? left / 2 : 0;
    return low;
}

int migration_map_rank_at(const struct migration_map *table, uint64_t group_key)
{
    const int rank = table->count ? table->segments[segment_at(table, group_key)].rank : AT_HOME;
    return rank == AT_HOME ? home_of(group_key) : rank;
}

static void cut_at(struct migration_map *table, uint64_t group_key)
{
    const size_t cut = segment_at(table, group_key);
    if (table->segments[cut].start == group_key)
        return;
    table->segments = must_reallocate(table->segments, ++table->count * sizeof(struct segment));
    memmove(table->segments + cut + 1, table->segments + cut,
            (table->count - cut - 1) * sizeof(struct segment));
    table->segments[cut + 1].start = group_key;
}

static void join_neighbours(struct migration_map *table)
{
    size_t kept = 1;
    for (size_t i = 1; i < table->count; i++) {
        const struct segment last = table->segments[kept - 1], next = table->segments[i];
        if (next.rank != last.rank ||
            (next.rank != AT_HOME && home_of(next.start) != home_of(last.start)))
            table->segments[kept++] = next;
    }
    table->count = kept;
}

void migration_map_move(struct migration_map *table, uint64_t first, uint64_t end, int from, int to)
{
    if (!table->count)
        migration_map_copy(table, &(struct migration_map){&(struct segment){0, AT_HOME}, 1});
    const uint64_t home = (uint64_t)from << ID_BITS;
    const uint64_t cuts[] = {first, end, home, home + ID_LIMIT};
    for (size_t i = 0; i < COUNT_OF(cuts); i++)
        cut_at(table, cuts[i]);
    for (struct segment *segment = table->segments; segment < table->segments + table->count;
         segment++) {
        const int holder = segment->rank == AT_HOME ? home_of(segment->start) : segment->rank;
        if (segment->start >= first && segment->start < end && holder == from)
            segment->rank = to == home_of(segment->start) ? AT_HOME : to;
    }
    join_neighbours(table);
}
