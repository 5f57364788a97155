#include "services/timers.h"

#include "kernel/send.h"
#include "services/lp_extra.h"
#include "services/state_saving.h"

struct timer_effect {
    struct effect effect;
    struct event *event;
};

static uint64_t table_key(const struct lp *lp, uint32_t timer)
{
    return (uint64_t)timer << ID_BITS | lp->id;
}

void timer_register(struct pe *pe, struct event *event)
{
    map_put(&shard_of(pe, event->receiver)->timers, table_key(event->receiver, event->timer - 1),
            event);
}

bool timer_is_pending(const struct pe *pe, const struct lp *lp, uint32_t timer)
{
    return map_get(&shard_of(pe, lp)->timers, table_key(lp, timer));
}

void timer_unregister(struct pe *pe, const struct event *event)
{
    map_remove(&shard_of(pe, event->receiver)->timers,
               table_key(event->receiver, event->timer - 1));
}

static void note(ebb_lp *lp, const struct effect_kind *kind, struct event *event)
{
    if (lp->record)
        ((struct timer_effect *)record_add_effect(lp->record, &lp->pe->pool, kind,
                                                  sizeof(struct timer_effect)))
            ->event = event;
}

static struct event *timer_of(const struct effect *effect)
{
    return ((const struct timer_effect *)effect)->event;
}

static void undo_firing(struct pe *pe, const struct record *record, struct effect *effect)
{
    (void)record;
    timer_register(pe, timer_of(effect));
}

/* The event itself is cancelled like any other send. */
static void undo_setting(struct pe *pe, const struct record *record, struct effect *effect)
{
    (void)record;
    timer_unregister(pe, timer_of(effect));
}

static void undo_withdrawal(struct pe *pe, const struct record *record, struct effect *effect)
{
    (void)record;
    struct event *event = timer_of(effect);
    if (event->status == EVENT_PARKED)
        queue_insert(&pe->queue, &event->key);
    event->status = EVENT_PENDING;
    timer_register(pe, event);
}

static void discard(struct pe *pe, struct event *event)
{
    if (event->status == EVENT_PARKED) {
        event_free(&pe->pool, event);
        return;
    }
    event->status = EVENT_DEAD;
    pe->dead++;
    pe_purge_if_half_dead(pe);
}

static void commit_withdrawal(struct pe *pe, const struct record *record, struct effect *effect)
{
    (void)record;
    discard(pe, timer_of(effect));
}

static const struct effect_kind FIRING = {sizeof(struct timer_effect), .undo = undo_firing};
static const struct effect_kind SETTING = {sizeof(struct timer_effect), .undo = undo_setting};
static const struct effect_kind WITHDRAWAL = {sizeof(struct timer_effect), undo_withdrawal,
                                              commit_withdrawal};

void timer_note_firing(ebb_lp *lp, struct event *event)
{
    EXPENSIVE_ASSERT(map_get(&shard_of(lp->pe, lp->data)->timers,
                             table_key(lp->data, event->timer - 1)) == event);
    timer_unregister(lp->pe, event);
    note(lp, &FIRING, event);
}

static bool may_use(ebb_lp *lp, uint32_t timer, const char *call)
{
    if (timer >= TIMER_LIMIT)
        ebb_fail(lp, "%s was given timer %u; the numbers run from 0 to %d", call, timer,
                 TIMER_LIMIT - 1);
    return timer < TIMER_LIMIT && handler_may_act(lp, call);
}

ALWAYS_INLINE void log_call(const ebb_lp *lp, uint32_t timer)
{
    call_log_add(lp->pe->call_log, (struct logged_call){.kind = CALL_TIMER, .target = timer}, NULL);
}

/* `event` has just left the table, or is NULL. */
ALWAYS_INLINE bool withdraw(ebb_lp *lp, struct event *event)
{
    if (!event)
        return false;
    event->status = EVENT_WITHDRAWN;
    note(lp, &WITHDRAWAL, event);
    if (!lp->record)
        discard(lp->pe, event);
    return true;
}

static bool cancel(ebb_lp *lp, uint32_t timer)
{
    log_call(lp, timer);
    return withdraw(lp,
                    map_remove(&shard_of(lp->pe, lp->data)->timers, table_key(lp->data, timer)));
}

bool ebb_cancel_timer(ebb_lp *lp, uint32_t timer)
{
    if (lp->handler == HANDLER_COAST)
        return replay_log_get(lp);
    const bool was_pending = may_use(lp, timer, __func__) && cancel(lp, timer);
    replay_log_put(lp, was_pending ? lp : NULL);
    return was_pending;
}

void ebb_set_timer(ebb_lp *lp, uint32_t timer, double delay, const void *message, size_t size)
{
    if (!may_use(lp, timer, __func__))
        return;
    log_call(lp, timer);
    struct map *timers = &shard_of(lp->pe, lp->data)->timers;
    struct event *event = send_to_self(lp, delay, message, size);
    if (!event) {
        withdraw(lp, map_remove(timers, table_key(lp->data, timer)));
        return;
    }
    event->timer = timer + 1;
    withdraw(lp, map_put(timers, table_key(lp->data, timer), event));
    note(lp, &SETTING, event);
}
