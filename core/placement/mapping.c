#include "placement/mapping.h"

#include <inttypes.h>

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
        const int owner = mapping_rank_of_group(mapping, group);
        if (owner < 0 || owner >= mapping->ranks) {
            buffer_printf(error,
                          "the model's partition puts LP %" PRIu64
                          " on rank %d, but the ranks run from 0 to %d",
                          id, owner, mapping->ranks - 1);
            return false;
        }
        *fingerprint = (*fingerprint + (uint64_t)owner) * HASH_GOLDEN;
        if ((mapping->moved.count ? mapping_owner(mapping, id) : owner) == rank)
            lp_table_claim(lp_table, id);
    }
    return true;
}

bool mapping_claim(const struct mapping *mapping, int rank, struct lp_table *lp_table,
                   uint64_t *fingerprint, struct buffer *error)
{
    const bool plain = !mapping->group_of && !mapping->moved.count;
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
