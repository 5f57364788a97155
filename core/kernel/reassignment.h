/* reassignment.h: where groups are after migration. A group's position is the rank that it started
 * on, above its number. The table cuts the positions into segments, so its size grows with the
 * ranks and the moves, not with the LPs. Zeroed, it says that nothing has moved. */
#pragma once

#include <stddef.h>
#include <stdint.h>

struct segment {
    uint64_t start; /* rises through the table, from 0 */
    int rank;
};

struct reassignment {
    struct segment *segments;
    size_t count;
};

/* Makes `to` a complete table, even if `from` is empty. The two may be the same. */
void reassignment_copy(struct reassignment *to, const struct reassignment *from, int ranks);
/* The rest need a complete table. */
int reassignment_rank_at(const struct reassignment *table, uint64_t position);
/* Gives `to` what `from` holds from position `first` up to `end`. */
void reassignment_move(struct reassignment *table, uint64_t first, uint64_t end, int from, int to);
