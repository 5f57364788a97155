#include "balance/migration.h"

#include "base/memory.h"
#include "services/serialize.h"

#include <stdlib.h>

struct shipping {
    const struct mapping *mapping;
    struct map holds; /* a buffer for each rank that gets anything, this one included */
};

static struct buffer *hold_for_rank(struct map *holds, int rank)
{
    struct buffer *hold = map_get(holds, (uint64_t)rank);
    if (!hold)
        map_put(holds, (uint64_t)rank, hold = must_allocate_zeroed(1, sizeof *hold));
    return hold;
}

static struct buffer *hold_for_owner(ebb_id lp, void *context)
{
    struct shipping *shipping = context;
    return hold_for_rank(&shipping->holds, mapping_owner(shipping->mapping, lp));
}

/* Gives this rank a hold for each that it may hand LPs to, and for each that may hand it some. */
static void find_partners(const struct reassignment *before, const struct reassignment *after,
                          int rank, struct map *outgoing, struct map *incoming)
{
    const struct reassignment *tables[] = {before, after};
    for (size_t t = 0; t < COUNT_OF(tables); t++)
        for (size_t i = 0; i < tables[t]->count; i++) {
            const uint64_t position = tables[t]->segments[i].start;
            const int from = reassignment_rank_at(before, position),
                      to = reassignment_rank_at(after, position);
            if (from == rank)
                hold_for_rank(outgoing, to);
            else if (to == rank)
                hold_for_rank(incoming, from);
        }
}

static void unload(struct pe *pe, struct buffer *hold)
{
    cargo_unpack(pe, &(struct fields){hold->bytes, hold->size, false});
    buffer_destroy(hold);
    free(hold);
}

uint64_t migrate(struct run *run, struct reassignment *table)
{
    struct pe *pe = &run->pe;
    const int rank = pe->net->rank;
    struct shipping shipping = {.mapping = &pe->mapping};
    struct map incoming = {0};
    find_partners(&pe->mapping.moved, table, rank, &shipping.holds, &incoming);
    const struct reassignment before = pe->mapping.moved;
    pe->mapping.moved = *table;
    *table = before;

    uint64_t leaving = 0;
    for (size_t i = 0; i < pe->population.count; i++)
        leaving += mapping_owner(&pe->mapping, population_at(&pe->population, i)->id) != rank;
    /* Those that stay are packed too, since their memory is laid out anew. */
    if (leaving || incoming.count) {
        cargo_pack(pe, hold_for_owner, &shipping);
        cargo_clear_out(run);
    }

    for (size_t i = 0; i < shipping.holds.capacity; i++) {
        const struct map_slot slot = shipping.holds.slots[i];
        if (slot.value && (int)slot.key != rank) {
            collective_send(pe->net, (int)slot.key, slot.value);
            buffer_clear(slot.value);
        }
        if (slot.value)
            unload(pe, slot.value);
    }
    for (size_t i = 0; i < incoming.capacity; i++)
        if (incoming.slots[i].value) {
            collective_receive(pe->net, (int)incoming.slots[i].key, incoming.slots[i].value);
            unload(pe, incoming.slots[i].value);
        }
    map_destroy(&shipping.holds);
    map_destroy(&incoming);
    return leaving;
}
