#include "services/state_saving.h"

#include "services/alloc.h"
#include "services/runtime.h"
#include "services/save.h"
#include "services/snapshot.h"

#include <math.h>

enum {
    SMALL_STATE = 256, /* copying this much costs less than any other way */
    LONGEST_INTERVAL = 1024,
    SNAPSHOT_BYTES_PER_ENTRY = 16, /* or the entries would outweigh the snapshots that they spare */
    BYTES_COPIED_A_TICK = 2,
    /* However rare rollbacks are, every pause is one. So the events after a snapshot may take only
     * about a millisecond to run again, or so many times what the snapshot took. */
    REPLAY_TICKS = 2000000,
    REPLAY_SNAPSHOTS = 50
};

/* A small state and the message after it, in one effect. Both have room for whole words. */
struct saved_whole {
    struct sized_effect head;
    unsigned char bytes[];
};

/* `size` is a multiple of 8. For the usual few words, a loop beats a call. */
ALWAYS_INLINE void copy_words(unsigned char *to, const unsigned char *from, size_t size)
{
    if (unlikely(size > SMALL_STATE)) {
        memcpy(to, from, size);
        return;
    }
    for (size_t at = 0; at + 16 <= size; at += 16) {
        memcpy(to + at, from + at, 16);
        __asm__("" ::: "memory"); /* or the compiler makes a call of the loop again */
    }
    if (size & 8)
        memcpy(to + size - 8, from + size - 8, 8);
}

static void restore_whole(struct pe *pe, const struct record *record, struct effect *effect)
{
    (void)pe;
    const struct saved_whole *saved = (struct saved_whole *)effect;
    const size_t message_size = round_up(record->event->size, 8),
                 state_size = saved->head.size - sizeof *saved - message_size;
    copy_words(record->event->receiver->state, saved->bytes, state_size);
    copy_words(record->event->message, saved->bytes + state_size, message_size);
}

static const struct effect_kind SAVED_WHOLE = {IS_SIZED, .undo = restore_whole};

ALWAYS_INLINE void save_whole(ebb_lp *lp, const void *state, size_t state_size, const void *message)
{
    struct record *record = lp->record;
    const size_t message_size = round_up(record->event->size, 8);
    state_size = round_up(state_size, 8);
    const size_t size = sizeof(struct saved_whole) + state_size + message_size;
    struct saved_whole *saved = record_add_effect(record, &lp->pe->pool, &SAVED_WHOLE, size);
    saved->head.size = size;
    copy_words(saved->bytes, state, state_size);
    copy_words(saved->bytes + state_size, message, message_size);
}

/* An effect that outlives its commit, for as long as its snapshot is the LP's way back. */
struct replay_entry {
    struct effect effect;
    struct replay_entry *older, *newer;
    struct lp_extra *owner;
    struct event *event; /* a copy, from before the handler could change the message */
    uint64_t random;
    bool was_left;           /* its handler did not get to its end */
    bool was_taken_back;     /* and what it had done by then was undone at once */
    unsigned until_snapshot; /* replay entries that may follow this one without one */
    int64_t replay_ticks_left;
    void **results;
    size_t result_count;
    size_t snapshot_size; /* 0 if it has none */
    _Alignas(8) unsigned char snapshot[];
};

static void free_entry(struct pe *pe, struct replay_entry *entry)
{
    event_free(&pe->pool, entry->event);
    size_t capacity = entry->result_count > 0;
    while (capacity < entry->result_count)
        capacity *= 2;
    pool_free(&pe->pool, entry->results, capacity * sizeof(void *));
    pool_free(&pe->pool, entry, sizeof *entry + entry->snapshot_size);
}

/* Frees `entry`, the older ones, and the blocks that only their snapshots held on to. */
static void free_entries(struct pe *pe, struct lp_extra *extra, struct replay_entry *entry)
{
    for (struct replay_entry *older; entry; entry = older) {
        older = entry->older;
        free_entry(pe, entry);
    }
    if (extra->holds_freed)
        alloc_release_held(pe, extra);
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
    const size_t longest = CLAMP(snapshot_size / SNAPSHOT_BYTES_PER_ENTRY, 1, LONGEST_INTERVAL);
    return (unsigned)CLAMP(interval, 1, (double)longest);
}

static struct event *copy_event(struct pe *pe, const struct event *event)
{
    return event_create(&pe->pool, event->receiver, event->key, event->message, event->size);
}

static void drop_entries(struct pe *pe, struct lp_extra *extra)
{
    free_entries(pe, extra, extra->newest_entry);
    extra->newest_entry = NULL;
    extra->commits_are_unsaved = false;
}

/* Returns false if its snapshot would take more than half of what is left under the cap. */
static bool add_entry(ebb_lp *lp, struct lp_extra *extra)
{
    struct pe *pe = lp->pe;
    struct replay_entry *older = extra->newest_entry;
    const size_t size = older && older->until_snapshot ? 0 : snapshot_size(pe, lp->data, BY_SLAB);
    assert(size || older);
    if (size > POOL_MEDIUM && pe->pool.used + 2 * size > pe->memory_cap)
        return false;
    struct replay_entry *entry =
        lp->record ? record_add_effect(lp->record, &pe->pool, &REPLAY_ENTRY, sizeof *entry + size)
                   : pool_allocate(&pe->pool, sizeof *entry);
    *entry = (struct replay_entry){
        .effect = lp->record ? entry->effect : (struct effect){0},
        .older = older,
        .owner = extra,
        .event = copy_event(pe, handler_event(lp)),
        .random = lp->data->random,
        .until_snapshot = (size ? choose_interval(pe, size) : older->until_snapshot) - 1,
        .replay_ticks_left =
            size ? (int64_t)MAX(REPLAY_SNAPSHOTS * size / BYTES_COPIED_A_TICK, REPLAY_TICKS)
                 : older->replay_ticks_left,
        .snapshot_size = size,
    };
    if (size) {
        const uint64_t start = net_ticks(pe->net);
        snapshot_take(pe, lp->data, BY_SLAB, entry->snapshot);
        pe->counts.snapshot_ticks += net_ticks(pe->net) - start;
    }
    if (older)
        older->newer = entry;
    extra->newest_entry = lp->call.entry = entry;
    return true;
}

/* state_saving_keep_commits needs a handler to end where it did before, and one that the watchdog
 * has left would not. So a copy takes back what such a handler has done. */
static void run_with_way_back(ebb_lp *lp, handler_fn *forward, void *state, void *message)
{
    struct pe *pe = lp->pe;
    const size_t size = snapshot_size(pe, lp->data, BY_SLAB);
    void *before = pool_allocate(&pe->pool, size);
    snapshot_take(pe, lp->data, BY_SLAB, before);
    lp->call.can_be_left_anywhere = true;
    if (!guard_call(lp, forward, state, message)) {
        snapshot_restore(before, size);
        lp->call.entry->was_taken_back = true;
    }
    pool_free(&pe->pool, before, size);
}

/* A safe event joins the entries too, for as long as that spares a snapshot. */
static NOINLINE void run_with_snapshots(ebb_lp *lp, struct lp_extra *extra, handler_fn *forward,
                                        void *state, void *message)
{
    struct pe *pe = lp->pe;
    if (extra->newest_entry && (extra->epoch != pe->services->epoch ||
                                (!lp->record && !extra->newest_entry->until_snapshot)))
        drop_entries(pe, extra);
    extra->epoch = pe->services->epoch;
    if ((lp->record || extra->newest_entry) && !add_entry(lp, extra)) {
        handler_require_safe(lp);
        return;
    }
    /* Coasting must not repeat a store to memory that no snapshot holds. */
    if (lp->call.entry && pe->services->plug_in.runtime)
        lp->thread->before_store = runtime_watch_store;
    if (extra->commits_are_unsaved && lp->record &&
        lp_table_type(&pe->lp_table, lp->data)->declared.state_size + extra->heap.slot_bytes <=
            POOL_MEDIUM) {
        run_with_way_back(lp, forward, state, message);
        return;
    }
    lp->call.can_be_left_anywhere = !extra->commits_are_unsaved;
    /* In memory: from a register, the time could reach the stack, and so a message's padding. */
    if (lp->call.entry)
        lp->call.entry->replay_ticks_left += (int64_t)pe_ticks(pe);
    const bool returned = guard_call(lp, forward, state, message);
    struct replay_entry *entry = lp->call.entry;
    if (!entry)
        return;
    entry->was_left = !returned;
    entry->replay_ticks_left -= (int64_t)pe_ticks(pe);
    if (entry->replay_ticks_left < 0)
        entry->until_snapshot = 0;
}

static NOINLINE void run_with_log(ebb_lp *lp, const ebb_lp_type *type, void *state, void *message)
{
    write_log_add_chunk(lp, FIRST_CHUNK);
    lp->thread->before_store = runtime_log_store;
    lp->call.can_be_left_anywhere = true;
    guard_run_forward(lp, state, message);
    if (unlikely(type->commit))
        write_log_keep_only_changes(lp->record);
}

void state_saving_run_forward(ebb_lp *lp, void *state, void *message)
{
    struct pe *pe = lp->pe;
    const struct lp_type *type = lp_table_type(&pe->lp_table, lp->data);
    const ebb_lp_type *declared = &type->declared;
    if (pe->services->plug_in.runtime && (lp->record || handler_event(lp)->must_be_safe))
        lp->thread->before_store = runtime_watch_store;
    if (type->logs_stores && !lp->record) {
        guard_run_forward(lp, state, message);
        return;
    }
    const bool may_copy = declared->state_size <= SMALL_STATE && !declared->commit &&
                          !(type->logs_stores && lp->record->event->size > SMALL_STATE);
    struct lp_extra *extra = may_copy || !type->logs_stores ? lp_extra_find(pe, lp->data) : NULL;
    if (!extra && (may_copy || !lp->record)) {
        if (lp->record)
            save_whole(lp, state, declared->state_size, message);
        lp->call.can_be_left_anywhere = true;
        guard_run_forward(lp, state, message);
    } else if (type->logs_stores) {
        run_with_log(lp, declared, state, message);
    } else {
        run_with_snapshots(lp, extra ? extra : lp_extra_of(pe, lp->data), declared->forward, state,
                           message);
        *lp->thread = (struct ebb_runtime_thread){0};
    }
}

static double snapshot_bytes(const ebb_lp_type *type, const void *runtime)
{
    const bool has_log = runtime && !((const struct ebb_runtime *)runtime)->log_gap;
    return type->reverse || type->irreversible || has_log ? 0 : (double)type->state_size;
}

double state_saving_snapshot_ticks(const struct pe *pe)
{
    return lp_table_sum(&pe->lp_table, snapshot_bytes, pe->services->plug_in.runtime) /
           (double)pe->lp_table.total / BYTES_COPIED_A_TICK;
}

static void replay(struct pe *pe, struct replay_entry *entry)
{
    if (entry->was_taken_back)
        return;
    struct lp *lp = entry->owner->lp;
    struct event *event = copy_event(pe, entry->event);
    uint64_t counter = entry->random;
    ebb_lp *running = &pe->running;
    handler_enter(running, lp, HANDLER_COAST, &event->key, NULL);
    running->generator.counter = &counter;
    running->call.entry = entry;
    /* It must end where it did before. */
    running->call.replays_left_event = entry->was_left;
    if (entry->was_left && pe->services->plug_in.runtime)
        running->thread->before_store = runtime_watch_store;
    entry->owner->results_replayed = 0;
    guard_call(running, lp_table_type(&pe->lp_table, lp)->declared.forward, lp->state,
               event->message);
    running->generator.counter = NULL;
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

void state_saving_run_commit(ebb_lp *lp, void *state, void *message)
{
    struct lp_extra *extra = lp_extra_find(lp->pe, lp->data);
    if (extra && extra->newest_entry)
        extra->commits_are_unsaved = true;
    guard_call(lp, lp_table_type(&lp->pe->lp_table, lp->data)->declared.commit, state, message);
}

/* `real` is a copy of memory that now holds other bytes. Those go into the entry's snapshot. */
static void copy_difference(const struct region *real, struct replay_entry *entry)
{
    const unsigned char *end = entry->snapshot + entry->snapshot_size,
                        *bytes = (const void *)(real + 1);
    for (const struct region *region = (void *)entry->snapshot; (const void *)region != end;
         region = region_after(region))
        for (size_t i = 0; region->place == real->place && i < real->size; i++)
            if (bytes[i] != real->place[i])
                ((unsigned char *)(region + 1))[i] = bytes[i];
}

/* Running the entries again gives the LP as it would be with no commit handler. So wherever the
 * real LP differs from that, a commit handler has written. */
void state_saving_keep_commits(ebb_lp *lp, void *state, void *message)
{
    (void)state, (void)message;
    struct pe *pe = lp->pe;
    struct lp_extra *extra = lp_extra_find(pe, lp->data);
    if (!extra || !extra->commits_are_unsaved)
        return;
    extra->commits_are_unsaved = false;
    const size_t size = snapshot_size(pe, extra->lp, BY_SLAB);
    char *real = pool_allocate(&pe->pool, size);
    snapshot_take(pe, extra->lp, BY_SLAB, real);

    struct replay_entry *oldest = extra->newest_entry;
    while (oldest->older)
        oldest = oldest->older;
    snapshot_restore(oldest->snapshot, oldest->snapshot_size);
    for (struct replay_entry *entry = oldest; entry; entry = entry->newer) {
        if (entry != oldest)
            snapshot_retake(entry->snapshot, entry->snapshot_size);
        replay(pe, entry);
    }
    for (const struct region *region = (void *)real; (const char *)region != real + size;
         region = region_after(region))
        if (memcmp(region + 1, region->place, region->size) != 0)
            for (struct replay_entry *entry = oldest; entry; entry = entry->newer)
                copy_difference(region, entry);
    snapshot_restore(real, size);
    pool_free(&pe->pool, real, size);
}

void state_saving_drop(struct pe *pe, const struct lp *lp)
{
    struct lp_extra *extra = lp_extra_find(pe, lp);
    if (extra && extra->newest_entry)
        drop_entries(pe, extra);
    pe->running.call.entry = NULL;
}

void state_saving_drop_all(struct pe *pe)
{
    lp_extra_unshard(pe);
    size_t cursor = 0;
    for (struct lp_extra *extra; (extra = map_next(&pe->services->shard.lp_extras, &cursor));)
        drop_entries(pe, extra);
}

void replay_log_put(ebb_lp *lp, void *result)
{
    struct replay_entry *entry = lp->call.entry;
    if (!entry)
        return;
    const size_t count = entry->result_count++;
    if (!(count & (count - 1)))
        entry->results = pool_resize(&lp->pe->pool, entry->results, count * sizeof(void *),
                                     MAX(2 * count, 1) * sizeof(void *));
    entry->results[count] = result;
}

void *replay_log_get(ebb_lp *lp)
{
    const struct replay_entry *entry = lp->call.entry;
    struct lp_extra *extra = entry->owner;
    return extra->results_replayed < entry->result_count ? entry->results[extra->results_replayed++]
                                                         : NULL;
}
