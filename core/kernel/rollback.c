#include "kernel/rollback.h"

#include "base/memory.h"

/* Queued, not applied: applying it could roll back the KP whose history is being walked. */
static void queue_cancellation(struct pe *pe, struct event *event)
{
    if (pe->cancelled_count == pe->cancelled_capacity) {
        pe->cancelled_capacity = 2 * pe->cancelled_capacity + 16;
        pe->cancelled =
            must_reallocate(pe->cancelled, pe->cancelled_capacity * sizeof(struct event *));
    }
    pe->cancelled[pe->cancelled_count++] = event;
}

void cancel_sent(struct pe *pe, const struct record *sender, struct sent sent)
{
    if (sent.rank >= 0)
        channel_send_anti(pe, sent, &sender->event->key);
    else if (sent.rank == SENT_HERE)
        queue_cancellation(pe, sent.event);
    else if (sent.rank == SENT_PAST_END)
        pe->counts.past_end--;
}

static void undo(struct pe *pe, struct record *record)
{
    struct event *event = record->event;
    struct lp *lp = event->receiver;
    const struct lp_type *type = lp_table_type(&pe->lp_table, lp);
    if (type->reverse) {
        handler_enter(&pe->running, lp, HANDLER_REVERSE, &event->key, record);
        type->reverse(&pe->running, lp->state, event->message);
    }
    lp->random = record->random;
    lp->digest = record->digest;
    lp->sends = record->sends;
    for (struct effect *effect = record->effects, *earlier; effect; effect = earlier) {
        earlier = effect->earlier;
        const struct effect_kind *kind = effect->kind;
        if (kind->undo)
            kind->undo(pe, record, effect);
        effect_free(&pe->pool, effect, kind);
    }
    cancel_sent(pe, record, record->first_sent);
    event->status = EVENT_PENDING;
    event->bits = 0;
    pe->counts.rolled_back++;
}

static void undo_newest(struct pe *pe, struct kp *kp, const struct lp *cause, ebb_id culprit)
{
    struct record *record = kp_newest(kp);
    undo(pe, record);
    pe->counts.bystanders += cause && record->event->receiver != cause;
    if (unlikely(pe->on_undo))
        pe->on_undo(pe->on_undo_context, record->event->receiver->id, culprit);
    queue_insert(&pe->queue, &record->event->key);
    kp_drop_newest(kp);
    pe->uncommitted--;
}

static void undo_through(struct pe *pe, const struct event *event, ebb_id culprit)
{
    pe->counts.rollbacks++;
    while (event->status == EVENT_EXECUTED)
        undo_newest(pe, &pe->kps[event->receiver->kp], event->receiver, culprit);
}

static void apply_cancellations(struct pe *pe)
{
    while (pe->cancelled_count) {
        struct event *event = pe->cancelled[--pe->cancelled_count];
        pe->counts.secondary += event->status == EVENT_EXECUTED;
        if (event->status == EVENT_EXECUTED)
            undo_through(pe, event, key_sender(&event->key));
        event->status = EVENT_DEAD;
        pe->dead++;
    }
    if (pe->after_rollback)
        pe->after_rollback(pe);
    pe_purge_if_half_dead(pe);
}

void rollback_for_straggler(struct pe *pe, const struct event *straggler)
{
    struct kp *kp = &pe->kps[straggler->receiver->kp];
    uint32_t kept = kp_count(kp);
    while (kept && key_before(&pe->order, &straggler->key, &kp_record(kp, kept - 1)->event->key))
        kept--;
    if (kept == kp_count(kp))
        return;

    const enum activity interrupted = pe_switch_to(pe, ACTIVITY_ROLLBACK);
    pe->counts.rollbacks++;
    while (kp_count(kp) > kept)
        undo_newest(pe, kp, straggler->receiver, key_sender(&straggler->key));
    apply_cancellations(pe);
    pe_switch_to(pe, interrupted);
}

void rollback_through(struct pe *pe, const struct event *event)
{
    const enum activity interrupted = pe_switch_to(pe, ACTIVITY_ROLLBACK);
    undo_through(pe, event, NO_LP);
    apply_cancellations(pe);
    pe_switch_to(pe, interrupted);
}

void rollback_everything(struct pe *pe)
{
    assert(!pe->in_gvt_round);
    pe->must_roll_back = false;
    const enum activity interrupted = pe_switch_to(pe, ACTIVITY_ROLLBACK);
    for (size_t i = 0; i < pe->busy_count; i++) {
        struct kp *kp = pe->busy_kps[i];
        pe->counts.rollbacks += kp_count(kp) > 0;
        while (kp_count(kp))
            undo_newest(pe, kp, NULL, NO_LP);
    }
    apply_cancellations(pe);
    pe_switch_to(pe, interrupted);
}

void rollback_record(struct pe *pe, struct record *record)
{
    undo(pe, record);
    apply_cancellations(pe);
}

void cancel_event(struct pe *pe, struct event *event)
{
    const enum activity interrupted = pe->stopwatch.activity;
    if (event->status == EVENT_EXECUTED)
        pe_switch_to(pe, ACTIVITY_ROLLBACK);
    queue_cancellation(pe, event);
    apply_cancellations(pe);
    pe_switch_to(pe, interrupted);
}
