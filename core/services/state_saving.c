#include "services/state_saving.h"

#include "services/alloc.h"
#include "services/snapshot.h"

#include <math.h>

enum {
    SMALL_STATE = 256, /* copying this much costs less than keeping a replay entry */
    LONGEST_INTERVAL = 64,
    BYTES_COPIED_A_TICK = 4
};

/* A small state and the message after it, in one effect. Both have room for whole grains, so they
 * are copied a grain at a time, with no call. */
struct saved_whole {
    struct effect effect;
    uint32_t state_size, size;
    _Alignas(16) unsigned char bytes[];
};

ALWAYS_INLINE void copy_grains(unsigned char *to, const unsigned char *from, size_t size)
{
    for (size_t at = 0; at < size; at += POOL_GRAIN) {
        memcpy(to + at, from + at, POOL_GRAIN);
        __asm__("" ::: "memory"); /* or the compiler makes a call of the loop again */
    }
}

static void forget_whole(struct pe *pe, const struct record *record, struct effect *effect)
{
    (void)record;
    pool_free(&pe->pool, effect, ((struct saved_whole *)effect)->size);
}

static void restore_whole(struct pe *pe, const struct record *record, struct effect *effect)
{
    const struct saved_whole *saved = (struct saved_whole *)effect;
    copy_grains(record->event->receiver->state, saved->bytes, saved->state_size);
    copy_grains(record->event->message, saved->bytes + saved->state_size, record->event->size);
    forget_whole(pe, record, effect);
}

static const struct effect_kind SAVED_WHOLE = {.undo = restore_whole, .commit = forget_whole};

static void save_whole(ebb_lp *lp, size_t state_size)
{
    const struct event *event = lp->record->event;
    state_size = round_up(state_size, POOL_GRAIN);
    const size_t size = sizeof(struct saved_whole) + state_size + round_up(event->size, POOL_GRAIN);
    struct saved_whole *saved = record_add_effect(lp->record, &lp->pe->pool, &SAVED_WHOLE, size);
    saved->state_size = (uint32_t)state_size;
    saved->size = (uint32_t)size;
    copy_grains(saved->bytes, lp->data->state, state_size);
    copy_grains(saved->bytes + state_size, event->message, event->size);
}

/* An effect that outlives its commit, for as long as its snapshot is the LP's way back. */
struct replay_entry {
    struct effect effect;
    struct replay_entry *older, *newer;
    struct lp_extra *owner;
    struct event *event; /* a copy, from before the handler could change the message */
    uint64_t random;
    unsigned until_snapshot; /* replay entries that may follow this one without one */
    void **results;
    size_t result_count;
    size_t snapshot_size; /* 0 if it has none */
    _Alignas(8) unsigned char snapshot[];
};

static void free_entry(struct pe *pe, struct replay_entry *entry)
{
    event_free(&pe->pool, entry->event);
    pool_free(&pe->pool, entry->results, entry->result_count * sizeof(void *));
    pool_free(&pe->pool, entry, sizeof *entry + entry->snapshot_size);
}

/* Frees `entry`, the older ones, and the blocks that only their snapshots held on to. */
static void free_entries(struct pe *pe, struct lp_extra *extra, struct replay_entry *entry)
{
    for (struct replay_entry *older; entry; entry = older) {
        older = entry->older;
        free_entry(pe, entry);
    }
    blocks_release(pe, &extra->freed);
}

static void undo_entry(struct pe *pe, const struct record *record, struct effect *effect)
{
    struct replay_entry *entry = (struct replay_entry *)effect;
    struct lp_extra *extra = entry->owner;
    message_copy(record->event->message, entry->event->message, entry->event->size);
    snapshot_restore(entry->snapshot, entry->snapshot_size);
    extra->needs_coast = !entry->snapshot_size;
    if (extra->needs_coast && !extra->listed) {
        extra->listed = true;
        extra->next_to_coast = pe->services->to_coast;
        pe->services->to_coast = extra;
    }
    extra->newest_entry = entry->older;
    if (entry->older)
        entry->older->newer = NULL;
    free_entry(pe, entry);
}

static void commit_entry(struct pe *pe, const struct record *record, struct effect *effect)
{
    (void)record;
    struct replay_entry *entry = (struct replay_entry *)effect;
    if (entry->snapshot_size) {
        free_entries(pe, entry->owner, entry->older);
        entry->older = NULL;
    }
}

static const struct effect_kind REPLAY_ENTRY = {.undo = undo_entry, .commit = commit_entry};

/* A snapshot costs its size once an interval; a rollback costs half an interval of events. The sum
 * is least where the two are equal. */
static unsigned choose_interval(const struct pe *pe, size_t snapshot_size)
{
    const double executed = (double)pe_executed(pe) + 1;
    const double event_ticks = (double)pe->stopwatch.ticks[ACTIVITY_EVENTS] / executed;
    const double rollback_chance =
        (double)(pe->counts.rollbacks + pe->counts.bystanders) / executed;
    const double snapshot_ticks = (double)snapshot_size / BYTES_COPIED_A_TICK;
    const double interval = sqrt(2 * snapshot_ticks / (rollback_chance * event_ticks + 1e-9));
    return (unsigned)CLAMP(interval, 1, LONGEST_INTERVAL);
}

static struct event *copy_event(struct pe *pe, const struct event *event)
{
    return event_create(&pe->pool, event->receiver, event->key, event->message, event->size);
}

static void add_entry(ebb_lp *lp, struct lp_extra *extra)
{
    struct pe *pe = lp->pe;
    struct replay_entry *older = extra->newest_entry;
    const size_t size = older && older->until_snapshot ? 0 : snapshot_size(pe, lp->data);
    struct replay_entry *entry =
        record_add_effect(lp->record, &pe->pool, &REPLAY_ENTRY, sizeof *entry + size);
    *entry = (struct replay_entry){
        .effect = entry->effect,
        .older = older,
        .owner = extra,
        .event = copy_event(pe, lp->record->event),
        .random = lp->data->random,
        .snapshot_size = size,
    };
    if (older && !size) {
        entry->until_snapshot = older->until_snapshot - 1;
    } else {
        entry->until_snapshot = choose_interval(pe, size) - 1;
        snapshot_take(pe, lp->data, entry->snapshot);
    }
    if (older)
        older->newer = entry;
    extra->newest_entry = entry;
}

static void drop_entries(struct pe *pe, struct lp_extra *extra)
{
    free_entries(pe, extra, extra->newest_entry);
    extra->newest_entry = NULL;
}

void state_saving_before_event(ebb_lp *lp, const ebb_lp_type *type)
{
    struct pe *pe = lp->pe;
    struct lp_extra *extra = lp_extra_find(pe, lp->data);
    const size_t state_size = type->state_size;
    if (!lp->record) {
        if (extra)
            drop_entries(pe, extra);
    } else if (extra || state_size > SMALL_STATE || type->commit) {
        add_entry(lp, extra ? extra : lp_extra_of(pe, lp->data));
    } else {
        save_whole(lp, state_size);
    }
}

/* `was` is a region of a snapshot from before the change. */
static void copy_change(const struct region *was, struct replay_entry *entry)
{
    const unsigned char *end = entry->snapshot + entry->snapshot_size,
                        *old = (const void *)(was + 1);
    for (const struct region *region = (void *)entry->snapshot; (const void *)region != end;
         region = region_after(region))
        for (size_t i = 0; region->place == was->place && i < was->size; i++)
            if (old[i] != was->place[i])
                ((unsigned char *)(region + 1))[i] = was->place[i];
}

void state_saving_run_commit(ebb_lp *lp, void *state, void *message)
{
    struct pe *pe = lp->pe;
    const struct lp_extra *extra = lp_extra_find(pe, lp->data);
    const size_t size = extra && extra->newest_entry ? snapshot_size(pe, lp->data) : 0;
    char *before = size ? pool_allocate(&pe->pool, size) : NULL;
    if (before)
        snapshot_take(pe, lp->data, before);
    lp_table_type(&pe->lp_table, lp->data)->declared.commit(lp, state, message);
    if (!before)
        return;
    for (const struct region *was = (void *)before; (const char *)was != before + size;
         was = region_after(was))
        if (memcmp(was + 1, was->place, was->size) != 0)
            for (struct replay_entry *entry = extra->newest_entry; entry; entry = entry->older)
                copy_change(was, entry);
    pool_free(&pe->pool, before, size);
}

static void replay(struct pe *pe, struct replay_entry *entry)
{
    struct lp *lp = entry->owner->lp;
    struct event *event = copy_event(pe, entry->event);
    uint64_t counter = entry->random;
    entry->owner->replaying = entry;
    entry->owner->results_replayed = 0;
    handler_enter(&pe->running, lp, HANDLER_COAST, &event->key, NULL);
    pe->running.generator.counter = &counter;
    lp_table_type(&pe->lp_table, lp)->declared.forward(&pe->running, lp->state, event->message);
    pe->running.generator.counter = NULL;
    event_free(&pe->pool, event);
    pe->counts.coasted++;
}

void state_saving_coast_forward(struct pe *pe)
{
    for (struct lp_extra *extra; (extra = pe->services->to_coast);
         extra->listed = extra->needs_coast = false) {
        pe->services->to_coast = extra->next_to_coast;
        if (!extra->needs_coast)
            continue;
        struct replay_entry *entry = extra->newest_entry;
        for (; !entry->snapshot_size; entry = entry->older)
            assert(entry->older);
        snapshot_restore(entry->snapshot, entry->snapshot_size);
        for (; entry; entry = entry->newer)
            replay(pe, entry);
    }
}

static void drop_entries_in(struct pe *pe, const struct shard *shard)
{
    size_t cursor = 0;
    for (struct lp_extra *extra; (extra = map_next(&shard->lp_extras, &cursor));)
        drop_entries(pe, extra);
}

void state_saving_forget(struct pe *pe)
{
    drop_entries_in(pe, &pe->services->shard);
    for (size_t i = 0; pe->services->kp_shards && i < pe->kp_count; i++)
        drop_entries_in(pe, &pe->services->kp_shards[i]);
}

void replay_log_put(ebb_lp *lp, void *result)
{
    if (!lp->record || !lp_table_type(&lp->pe->lp_table, lp->data)->saves_state)
        return;
    const struct lp_extra *extra = lp_extra_find(lp->pe, lp->data);
    struct replay_entry *entry = extra ? extra->newest_entry : NULL;
    if (!entry)
        return;
    const size_t size = entry->result_count * sizeof(void *);
    entry->results = pool_resize(&lp->pe->pool, entry->results, size, size + sizeof(void *));
    entry->results[entry->result_count++] = result;
}

void *replay_log_get(ebb_lp *lp)
{
    struct lp_extra *extra = lp_extra_find(lp->pe, lp->data);
    if (extra->results_replayed < extra->replaying->result_count)
        return extra->replaying->results[extra->results_replayed++];
    return NULL;
}
