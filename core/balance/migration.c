#include "balance/migration.h"

#include "base/memory.h"
#include "services/serialize.h"

#include <stdlib.h>

struct outgoing {
    const struct mapping *mapping;
    struct map buffers; /* a buffer for each rank that gets anything, this one included */
};

static struct buffer *buffer_for_rank(struct map *buffers, int rank)
{
    struct buffer *buffer = map_get(buffers, (uint64_t)rank);
    if (!buffer)
        map_put(buffers, (uint64_t)rank, buffer = must_allocate_zeroed(1, sizeof *buffer));
    return buffer;
}

static struct buffer *buffer_for_owner(ebb_id lp, void *context)
{
    struct outgoing *outgoing = context;
    return buffer_for_rank(&outgoing->buffers, mapping_owner(outgoing->mapping, lp));
}

/* Gives this rank a hold for each that it may hand LPs to, and for each that may hand it some. */
static void find_partners(const struct migration_map *before, const struct migration_map *after,
                          int rank, struct map *outgoing, struct map *incoming)
{
    const struct migration_map *tables[] = {before, after};
    for (size_t t = 0; t < COUNT_OF(tables); t++)
        for (size_t i = 0; i < tables[t]->count; i++) {
            const uint64_t group_key = tables[t]->segments[i].start;
            const int from = migration_map_rank_at(before, group_key),
                      to = migration_map_rank_at(after, group_key);
            if (from == rank)
                buffer_for_rank(outgoing, to);
            else if (to == rank)
                buffer_for_rank(incoming, from);
        }
}

static void receive_lps(struct pe *pe, struct buffer *buffer)
{
    deserialize_lps(pe, &(struct decoder){buffer->bytes, buffer->size, false});
    buffer_destroy(buffer);
    free(buffer);
}

uint64_t migrate_together(struct run *run, struct migration_map *table)
{
    struct pe *pe = &run->pe;
    const int rank = pe->net->rank;
    struct outgoing outgoing = {.mapping = &pe->mapping};
    struct map incoming = {0};
    find_partners(&pe->mapping.moved, table, rank, &outgoing.buffers, &incoming);
    const struct migration_map before = pe->mapping.moved;
    pe->mapping.moved = *table;
    *table = before;

    uint64_t leaving = 0;
    for (size_t i = 0; i < pe->lp_table.count; i++)
        leaving += mapping_owner(&pe->mapping, lp_table_at(&pe->lp_table, i)->id) != rank;
    /* Those that stay are packed too, since their memory is laid out anew. */
    if (leaving || incoming.count) {
        serialize_lps(pe, buffer_for_owner, &outgoing);
        run_clear_lps(run);
    }

    for (size_t i = 0; i < outgoing.buffers.capacity; i++) {
        const struct map_slot slot = outgoing.buffers.slots[i];
        if (slot.value && (int)slot.key != rank) {
            collective_send(pe->net, (int)slot.key, slot.value);
            buffer_clear(slot.value);
        }
        if (slot.value)
            receive_lps(pe, slot.value);
    }
    for (size_t i = 0; i < incoming.capacity; i++)
        if (incoming.slots[i].value) {
            collective_receive(pe->net, (int)incoming.slots[i].key, incoming.slots[i].value);
            receive_lps(pe, incoming.slots[i].value);
        }
    map_destroy(&outgoing.buffers);
    map_destroy(&incoming);
    return leaving;
}
