#include "services/state_saving.h"

#include "services/alloc.h"

#include <math.h>

enum {
    SMALL_STATE = 256, /* copying this much costs less than keeping a step */
    LONGEST_INTERVAL = 64,
    BYTES_COPIED_A_TICK = 4
};

struct saved_bytes {
    struct effect effect;
    void *place;
    size_t size;
    unsigned char bytes[];
};

static void forget_bytes(struct pe *pe, const struct record *record, struct effect *effect)
{
    (void)record;
    pool_free(&pe->pool, effect, sizeof(struct saved_bytes) + ((struct saved_bytes *)effect)->size);
}

static void restore_bytes(struct pe *pe, const struct record *record, struct effect *effect)
{
    const struct saved_bytes *saved = (struct saved_bytes *)effect;
    message_copy(saved->place, saved->bytes, saved->size);
    forget_bytes(pe, record, effect);
}

static const struct effect_kind SAVED_BYTES = {restore_bytes, forget_bytes};

static void save_bytes(ebb_lp *lp, void *place, size_t size)
{
    if (!size)
        return;
    struct saved_bytes *saved =
        record_add_effect(lp->record, &lp->pe->pool, &SAVED_BYTES, sizeof *saved + size);
    saved->place = place;
    saved->size = size;
    message_copy(saved->bytes, place, size);
}

void ebb_save(ebb_lp *lp, void *bytes, size_t size)
{
    if (lp->handler == HANDLER_REVERSE)
        lp_refuse(lp, "EBB_SAVE");
    else if (lp->record)
        save_bytes(lp, bytes, size);
}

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

static const struct effect_kind SAVED_WHOLE = {restore_whole, forget_whole};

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
struct step {
    struct effect effect;
    struct step *older, *newer;
    struct belongings *owner;
    struct event *event; /* a copy, from before the handler could change the message */
    uint64_t random;
    unsigned until_snapshot; /* steps that may follow this one without one */
    void **answers;
    size_t answer_count;
    size_t snapshot_size; /* 0 if it has none */
    _Alignas(8) unsigned char snapshot[];
};

static void free_step(struct pe *pe, struct step *step)
{
    event_free(&pe->pool, step->event);
    pool_free(&pe->pool, step->answers, step->answer_count * sizeof(void *));
    pool_free(&pe->pool, step, sizeof *step + step->snapshot_size);
}

/* Frees `step`, the older ones, and the blocks that only their snapshots held on to. */
static void free_steps(struct pe *pe, struct belongings *own, struct step *step)
{
    for (struct step *older; step; step = older) {
        older = step->older;
        free_step(pe, step);
    }
    blocks_release(pe, &own->freed);
}

static void undo_step(struct pe *pe, const struct record *record, struct effect *effect)
{
    struct step *step = (struct step *)effect;
    struct belongings *own = step->owner;
    message_copy(record->event->message, step->event->message, step->event->size);
    image_restore(step->snapshot, step->snapshot_size);
    own->stale = !step->snapshot_size;
    if (own->stale && !own->listed) {
        own->listed = true;
        own->next_stale = pe->stale;
        pe->stale = own;
    }
    own->newest_step = step->older;
    if (step->older)
        step->older->newer = NULL;
    free_step(pe, step);
}

static void commit_step(struct pe *pe, const struct record *record, struct effect *effect)
{
    (void)record;
    struct step *step = (struct step *)effect;
    if (step->snapshot_size) {
        free_steps(pe, step->owner, step->older);
        step->older = NULL;
    }
}

static const struct effect_kind STEP = {undo_step, commit_step};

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

static void add_step(ebb_lp *lp, struct belongings *own)
{
    struct pe *pe = lp->pe;
    struct step *older = own->newest_step;
    const size_t snapshot_size = older && older->until_snapshot ? 0 : image_size(pe, lp->data);
    struct step *step =
        record_add_effect(lp->record, &pe->pool, &STEP, sizeof *step + snapshot_size);
    *step = (struct step){
        .effect = step->effect,
        .older = older,
        .owner = own,
        .event = copy_event(pe, lp->record->event),
        .random = lp->data->random,
        .snapshot_size = snapshot_size,
    };
    if (older && !snapshot_size) {
        step->until_snapshot = older->until_snapshot - 1;
    } else {
        step->until_snapshot = choose_interval(pe, snapshot_size) - 1;
        image_take(pe, lp->data, step->snapshot);
    }
    if (older)
        older->newer = step;
    own->newest_step = step;
}

static void forget_steps(struct pe *pe, struct belongings *own)
{
    free_steps(pe, own, own->newest_step);
    own->newest_step = NULL;
}

void saving_before_event(ebb_lp *lp, const ebb_lp_type *type)
{
    struct pe *pe = lp->pe;
    struct belongings *own = belongings_find(pe, lp->data);
    const size_t state_size = type->state_size;
    if (!lp->record) {
        if (own)
            forget_steps(pe, own);
    } else if (own || state_size > SMALL_STATE || type->commit) {
        add_step(lp, own ? own : belongings_of(pe, lp->data));
    } else {
        save_whole(lp, state_size);
    }
}

/* `was` is a part of an image from before the change. */
static void copy_change(const struct part *was, struct step *step)
{
    const unsigned char *end = step->snapshot + step->snapshot_size, *old = (const void *)(was + 1);
    for (const struct part *part = (void *)step->snapshot; (const void *)part != end;
         part = part_after(part))
        for (size_t i = 0; part->place == was->place && i < was->size; i++)
            if (old[i] != was->place[i])
                ((unsigned char *)(part + 1))[i] = was->place[i];
}

void saving_run_commit(ebb_lp *lp, void *message)
{
    struct pe *pe = lp->pe;
    const struct belongings *own = belongings_find(pe, lp->data);
    const size_t size = own && own->newest_step ? image_size(pe, lp->data) : 0;
    char *before = size ? pool_allocate(&pe->pool, size) : NULL;
    if (before)
        image_take(pe, lp->data, before);
    population_type(&pe->population, lp->data)->declared.commit(lp, lp->data->state, message);
    if (!before)
        return;
    for (const struct part *was = (void *)before; (const char *)was != before + size;
         was = part_after(was))
        if (memcmp(was + 1, was->place, was->size) != 0)
            for (struct step *step = own->newest_step; step; step = step->older)
                copy_change(was, step);
    pool_free(&pe->pool, before, size);
}

static void replay(struct pe *pe, struct step *step)
{
    struct lp_data *lp = step->owner->lp;
    struct event *event = copy_event(pe, step->event);
    uint64_t counter = step->random;
    step->owner->replaying = step;
    step->owner->answers_given = 0;
    lp_enter(&pe->running, lp, HANDLER_COAST, &event->key, NULL);
    pe->running.generator.counter = &counter;
    population_type(&pe->population, lp)->declared.forward(&pe->running, lp->state, event->message);
    pe->running.generator.counter = NULL;
    event_free(&pe->pool, event);
    pe->counts.coasted++;
}

void saving_coast_forward(struct pe *pe)
{
    for (struct belongings *own; (own = pe->stale); own->listed = own->stale = false) {
        pe->stale = own->next_stale;
        if (!own->stale)
            continue;
        struct step *step = own->newest_step;
        while (!step->snapshot_size)
            step = step->older;
        image_restore(step->snapshot, step->snapshot_size);
        for (; step; step = step->newer)
            replay(pe, step);
    }
}

static void forget_steps_in(struct pe *pe, const struct tables *tables)
{
    size_t cursor = 0;
    for (struct belongings *own; (own = map_next(&tables->belongings, &cursor));)
        forget_steps(pe, own);
}

void saving_forget(struct pe *pe)
{
    forget_steps_in(pe, &pe->tables);
    for (size_t i = 0; pe->kp_tables && i < pe->kp_count; i++)
        forget_steps_in(pe, &pe->kp_tables[i]);
}

void saving_remember(ebb_lp *lp, void *answer)
{
    if (!lp->record || !population_type(&lp->pe->population, lp->data)->saves_state)
        return;
    const struct belongings *own = belongings_find(lp->pe, lp->data);
    struct step *step = own ? own->newest_step : NULL;
    if (!step)
        return;
    const size_t size = step->answer_count * sizeof(void *);
    step->answers = pool_resize(&lp->pe->pool, step->answers, size, size + sizeof(void *));
    step->answers[step->answer_count++] = answer;
}

void *saving_recall(ebb_lp *lp)
{
    struct belongings *own = belongings_find(lp->pe, lp->data);
    if (own->answers_given < own->replaying->answer_count)
        return own->replaying->answers[own->answers_given++];
    return NULL;
}
