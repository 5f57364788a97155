#include "kernel/reassignment.h"

#include "base/memory.h"
#include "queue/key.h"

#include <stdlib.h>

void reassignment_copy(struct reassignment *to, const struct reassignment *from, int ranks)
{
    const size_t count = from->count ? from->count : (size_t)ranks;
    struct segment *segments = must_allocate(count * sizeof *segments);
    for (size_t i = 0; i < count; i++)
        segments[i] = from->count ? from->segments[i] : (struct segment){i << ID_BITS, (int)i};
    free(to->segments);
    *to = (struct reassignment){segments, count};
}

static size_t segment_at(const struct reassignment *table, uint64_t position)
{
    size_t low = 0;
    for (size_t left = table->count; left > 1; left -= left / 2)
        low += table->segments[low + left / 2].start <= position ? left / 2 : 0;
    return low;
}

int reassignment_rank_at(const struct reassignment *table, uint64_t position)
{
    return table->segments[segment_at(table, position)].rank;
}

/* Returns the segment that now starts at `position`. */
static size_t cut_at(struct reassignment *table, uint64_t position)
{
    const size_t cut = segment_at(table, position);
    if (table->segments[cut].start == position)
        return cut;
    table->segments = must_reallocate(table->segments, ++table->count * sizeof(struct segment));
    memmove(table->segments + cut + 1, table->segments + cut,
            (table->count - cut - 1) * sizeof(struct segment));
    table->segments[cut + 1].start = position;
    return cut + 1;
}

void reassignment_move(struct reassignment *table, uint64_t first, uint64_t end, int from, int to)
{
    const size_t low = cut_at(table, first), high = cut_at(table, end);
    for (size_t i = low; i < high; i++)
        if (table->segments[i].rank == from)
            table->segments[i].rank = to;
    size_t kept = 1;
    for (size_t i = 1; i < table->count; i++)
        if (table->segments[i].rank != table->segments[kept - 1].rank)
            table->segments[kept++] = table->segments[i];
    table->count = kept;
}
