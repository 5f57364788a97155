/* migration_map.h: where groups are after migration. A group's position is the rank that it started
 * on, above its number. The table cuts the positions into segments, so its size grows with the
 * moves, not with the ranks or the LPs. Zeroed, it says that nothing has moved. */
#pragma once

#include <stddef.h>
#include <stdint.h>

enum { AT_HOME = -1 };

struct segment {
    uint64_t start; /* rises through the table, from 0 */
    int rank;       /* or AT_HOME; if not, all of the segment started on one rank */
};

struct migration_map {
    struct segment *segments;
    size_t count;
};

void migration_map_copy(struct migration_map *to, const struct migration_map *from);
int migration_map_rank_at(const struct migration_map *table, uint64_t group_key);
/* Gives `to` what `from` holds from position `first` up to `end`. */
void migration_map_move(struct migration_map *table, uint64_t first, uint64_t end, int from,
                        int to);
