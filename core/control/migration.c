#include "control/migration.h"

#include "base/memory.h"
#include "net/transfer.h"
#include "services/lp_extra.h"
#include "services/serialize.h"
#include "services/timers.h"

#include <stdlib.h>

/* Of the cap. The rest is for the history, and for the model to grow into. */
static const double MOST_FILLED = 0.7;

/* An LP or an event that leaves. */
struct leaver {
    void *item;
    ebb_id lp;
    int to;
};

struct migration {
    struct pe *pe;
    const struct mapping *mapping; /* the new one */
    struct buffer lps, events;     /* of leavers */
    struct transfer transfer;
    struct volume {
        int64_t in_pool, in_table; /* bytes */
    } gain;
};

static struct leaver *first_of(const struct buffer *leavers)
{
    return (struct leaver *)leavers->bytes;
}

static size_t count_of(const struct buffer *leavers)
{
    return leavers->size / sizeof(struct leaver);
}

static bool note_if_leaving(struct migration *migration, struct buffer *leavers, void *item,
                            ebb_id lp)
{
    const int to = mapping_owner(migration->mapping, lp);
    if (to != migration->pe->net->rank)
        *(struct leaver *)buffer_extend(leavers, sizeof(struct leaver)) =
            (struct leaver){item, lp, to};
    return to != migration->pe->net->rank;
}

/* For queue_filter. */
static bool event_stays(struct key *key, void *context)
{
    struct migration *migration = context;
    struct event *event = event_of(key);
    if (event->status != EVENT_DEAD)
        return !note_if_leaving(migration, &migration->events, event, event->receiver->id);
    event_free(&migration->pe->pool, event);
    migration->pe->dead--;
    return false;
}

static void find_leavers(struct migration *migration)
{
    struct pe *pe = migration->pe;
    for (size_t i = 0; i < pe->lp_table.count; i++) {
        struct lp *lp = lp_table_at(&pe->lp_table, i);
        note_if_leaving(migration, &migration->lps, lp, lp->id);
    }
    if (migration->lps.size)
        queue_filter(&pe->queue, event_stays, migration);
}

/* ---- Whether it fits */

static void add_volume(struct migration *migration, int to, size_t in_pool, size_t in_table)
{
    struct buffer *out = transfer_buffer(&migration->transfer, to);
    if (!out->size)
        buffer_append(out, &(struct volume){0}, sizeof(struct volume));
    struct volume *volume = (struct volume *)out->bytes;
    volume->in_pool += (int64_t)in_pool;
    volume->in_table += (int64_t)in_table;
    migration->gain.in_pool -= (int64_t)in_pool;
    migration->gain.in_table -= (int64_t)in_table;
}

static void receive_volume(const void *bytes, size_t size, void *context)
{
    struct migration *migration = context;
    assert(size == sizeof(struct volume));
    migration->gain.in_pool += ((const struct volume *)bytes)->in_pool;
    migration->gain.in_table += ((const struct volume *)bytes)->in_table;
}

/* The default cap is what the host has left beside the LPs, so it moves with them. */
static size_t cap_afterwards(const struct run *run, struct volume gain)
{
    const int64_t cap = (int64_t)MIN(run->pe.memory_cap, INT64_MAX / 2);
    return (size_t)MAX(run->settings.memory ? cap : cap - gain.in_table, 0);
}

static bool fits_together(struct run *run, struct migration *migration)
{
    struct pe *pe = migration->pe;
    transfer_start(&migration->transfer, pe->net, receive_volume, migration);
    for (const struct leaver *leaver = first_of(&migration->lps),
                             *end = leaver + count_of(&migration->lps);
         leaver < end; leaver++) {
        const struct lp_extra *extra = lp_extra_find(pe, leaver->item);
        add_volume(migration, leaver->to, extra ? extra->heap.slot_bytes : 0,
                   lp_table_stride(&pe->lp_table, leaver->item));
    }
    for (const struct leaver *leaver = first_of(&migration->events),
                             *end = leaver + count_of(&migration->events);
         leaver < end; leaver++)
        add_volume(migration, leaver->to,
                   event_bytes(((struct event *)leaver->item)->size) + sizeof(struct entry), 0);
    transfer_finish_together(&migration->transfer);
    const struct volume gain = migration->gain;
    const bool is_tight = (gain.in_pool > 0 || gain.in_table > 0) &&
                          (double)pe->pool.used + (double)gain.in_pool >
                              MOST_FILLED * (double)cap_afterwards(run, gain);
    return !collective_any(pe->net, is_tight);
}

/* ---- The move */

static void receive_items(const void *bytes, size_t size, void *context)
{
    struct migration *migration = context;
    struct decoder in = {bytes, size, false};
    deserialize_arrivals(migration->pe, &in);
    assert(!in.damaged);
}

static void move_together(struct migration *migration)
{
    struct pe *pe = migration->pe;
    struct transfer *transfer = &migration->transfer;
    const struct leaver *lps = first_of(&migration->lps), *events = first_of(&migration->events);
    lp_table_start_changes(&pe->lp_table);
    for (size_t i = 0; i < count_of(&migration->events); i++)
        if (((struct event *)events[i].item)->timer)
            timer_unregister(pe, events[i].item);
    for (size_t i = 0; i < count_of(&migration->lps); i++)
        lp_table_take_out(&pe->lp_table, lps[i].item);

    transfer_start(transfer, pe->net, receive_items, migration);
    for (size_t i = 0; i < count_of(&migration->lps); i++) {
        serialize_lp(pe, lps[i].item, transfer_buffer(transfer, lps[i].to));
        services_drop_lp(pe, lps[i].item);
        lp_table_free_lp(&pe->lp_table, lps[i].item);
        transfer_advance(transfer, lps[i].to);
    }
    for (size_t i = 0; i < count_of(&migration->events); i++) {
        serialize_event(events[i].item, events[i].lp, transfer_buffer(transfer, events[i].to));
        event_free(&pe->pool, events[i].item);
        transfer_advance(transfer, events[i].to);
    }
    transfer_finish_together(transfer);
    lp_table_finish_changes(&pe->lp_table);
    pe->counts.migrated += count_of(&migration->lps);
}

bool migrate_together(struct run *run, const struct placement *placement, bool forced)
{
    struct pe *pe = &run->pe;
    struct mapping mapping = mapping_with(&pe->mapping, placement);
    struct migration migration = {.pe = pe, .mapping = &mapping};
    services_relieve_memory(pe);
    find_leavers(&migration);

    const bool adopted = fits_together(run, &migration) || forced;
    if (adopted) {
        /* Arrivals may come before the leavers have gone. */
        const size_t cap = cap_afterwards(run, migration.gain);
        pe->memory_cap = SIZE_MAX;
        move_together(&migration);
        pe->memory_cap = cap;
        mapping_place(&pe->mapping, placement);
        run->migrations++;
        run_note_placement(run);
    }
    for (size_t i = 0; !adopted && i < count_of(&migration.events); i++)
        queue_insert(&pe->queue, &((struct event *)first_of(&migration.events)[i].item)->key);
    buffer_destroy(&migration.lps);
    buffer_destroy(&migration.events);
    mapping_destroy(&mapping);
    return adopted;
}
