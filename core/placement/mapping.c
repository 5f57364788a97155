#include "placement/mapping.h"

#include "base/memory.h"

#include <inttypes.h>
#include <stdlib.h>

void placement_add(struct placement *placement, uint32_t first, uint32_t end, int rank)
{
    struct buffer *runs = &placement->runs;
    struct bin_run *last = runs->size ? (struct bin_run *)(runs->bytes + runs->size) - 1 : NULL;
    assert(first < end && (!last || last->end <= first) && rank < placement->at_work);
    if (last && last->end == first && last->rank == rank)
        last->end = end;
    else
        buffer_append(runs, &(struct bin_run){first, end, rank}, sizeof *last);
}

void placement_copy(struct placement *to, const struct placement *from)
{
    to->at_work = from->at_work;
    buffer_set(&to->runs, from->runs.bytes, from->runs.size);
}

void placement_destroy(struct placement *placement)
{
    buffer_destroy(&placement->runs);
}

void mapping_start(struct mapping *mapping, int ranks)
{
    mapping->ranks = mapping->placement.at_work = ranks;
    while ((mapping->groups - 1) >> mapping->bin_shift >= BIN_LIMIT)
        mapping->bin_shift++;
}

void mapping_place(struct mapping *mapping, const struct placement *placement)
{
    placement_copy(&mapping->placement, placement);
    free(mapping->moved);
    const struct bin_run *runs = (const struct bin_run *)placement->runs.bytes;
    const size_t count = placement->runs.size / sizeof *runs;
    mapping->moved = count ? must_allocate_zeroed(mapping_bins(mapping), sizeof(int)) : NULL;
    for (size_t i = 0; i < count; i++)
        for (uint32_t bin = runs[i].first; bin < runs[i].end; bin++)
            mapping->moved[bin] = runs[i].rank + 1;
}

struct mapping mapping_with(const struct mapping *mapping, const struct placement *placement)
{
    struct mapping copy = *mapping;
    copy.placement = (struct placement){0};
    copy.moved = NULL;
    mapping_place(&copy, placement);
    return copy;
}

void mapping_destroy(struct mapping *mapping)
{
    placement_destroy(&mapping->placement);
    free(mapping->moved);
}

int mapping_round_robin(ebb_id group, int ranks, const void *shared)
{
    (void)shared;
    return (int)(group % (ebb_id)ranks);
}

static ebb_id first_in_block(const struct mapping *mapping, int rank)
{
    const ebb_id ranks = (ebb_id)mapping->ranks;
    return (mapping->groups * (ebb_id)rank + ranks - 1) / ranks;
}

/* The model's own functions can be inverted only by asking them about every LP. */
static bool claim_by_asking(const struct mapping *mapping, int rank, struct lp_table *lp_table,
                            uint64_t *fingerprint, struct buffer *error)
{
    for (ebb_id id = 0; id < lp_table->total; id++) {
        const ebb_id group = mapping_group(mapping, id);
        if (group >= mapping->groups) {
            buffer_printf(error,
                          "the model puts LP %" PRIu64 " in group %" PRIu64
                          ", but its groups run from 0 to %" PRIu64,
                          id, group, mapping->groups - 1);
            return false;
        }
        const int owner = mapping_home(mapping, group);
        if (owner < 0 || owner >= mapping->ranks) {
            buffer_printf(error,
                          "the model's partition puts LP %" PRIu64
                          " on rank %d, but the ranks run from 0 to %d",
                          id, owner, mapping->ranks - 1);
            return false;
        }
        *fingerprint = (*fingerprint + (uint64_t)owner) * HASH_GOLDEN;
        if ((mapping_owner_of_bin(mapping, mapping_bin(mapping, group), owner)) == rank)
            lp_table_claim(lp_table, id);
    }
    return true;
}

bool mapping_claim(const struct mapping *mapping, int rank, struct lp_table *lp_table,
                   uint64_t *fingerprint, struct buffer *error)
{
    const bool plain = !mapping->group_of && mapping_is_at_home(mapping);
    if (plain && !mapping->rank_of) {
        const ebb_id end = first_in_block(mapping, rank + 1);
        for (ebb_id id = first_in_block(mapping, rank); id < end; id++)
            lp_table_claim(lp_table, id);
    } else if (plain && mapping->rank_of == mapping_round_robin) {
        for (ebb_id id = (ebb_id)rank; id < lp_table->total; id += (ebb_id)mapping->ranks)
            lp_table_claim(lp_table, id);
    } else {
        return claim_by_asking(mapping, rank, lp_table, fingerprint, error);
    }
    return true;
}
