#include "ross/pending.h"

#include "base/format.h"
#include "base/memory.h"
#include "ross/handlers.h"
#include "ross/outbox.h"
#include "ross/shim.h"
#include "ross/tiebreak.h"

struct held {
    struct key key;
    bool remote;
    struct held *next_returned;
    struct pending_send *send; /* lies right after this struct */
};

static struct {
    bool open;
    double now;
    struct held *returned; /* CODES reads an event after putting it back, so they are freed late */
    unsigned most;
} pending;

void pending_open(double now)
{
    pending.open = true;
    pending.now = now;
}

void pending_close(void)
{
    outbox_post_outside_event(pending.now);
    outbox_close();
    for (struct held *held; (held = pending.returned); free(held))
        pending.returned = held->next_returned;
    pending.open = false;
}

void pending_deliver(const char *call)
{
    if (!pending.open)
        shim_fail("the model calls %s, which works only in a GVT hook", call);
    outbox_post_outside_event(pending.now);
}

tw_event *tw_pq_dequeue(tw_pq *queue)
{
    (void)queue;
    pending_deliver("tw_pq_dequeue");
    struct event *event = pe_next_event(shim.pe);
    if (!event)
        return NULL;
    const size_t size = outbox_payload_size();
    struct held *held = must_allocate_zeroed(1, sizeof *held + sizeof *held->send + size);
    *held = (struct held){event->key, event->remote, .send = (struct pending_send *)(held + 1)};

    tw_event *copy = &held->send->event;
    handlers_describe(event, copy);
    copy->ebb_payload = memcpy(held->send->payload, copy->ebb_payload, size);
    copy->event_id = (tw_eventid)event->key.count;
    copy->state.remote = event->remote;
    held->send->status = SEND_HELD;
    queue_remove(&shim.pe->queue, &event->key);
    event_free(&shim.pe->pool, event);
    return copy;
}

static struct held *take_back(tw_event *event, const char *call)
{
    struct pending_send *send = (struct pending_send *)event;
    if (!event || handlers_is_current(event) || send->status != SEND_HELD)
        shim_fail("%s is given an event that the model does not hold; it takes one from "
                  "tw_pq_dequeue, and only once",
                  call);
    struct held *held = (struct held *)send - 1;
    send->status = SEND_SPENT;
    held->next_returned = pending.returned;
    return pending.returned = held;
}

void tw_pq_enqueue(tw_pq *queue, tw_event *event)
{
    (void)queue;
    pending_deliver("tw_pq_enqueue");
    struct held *held = take_back(event, "tw_pq_enqueue");
    const tw_event_sig *sig = &event->sig;
    if (!(sig->recv_ts >= pending.now))
        shim_fail("tw_pq_enqueue is given an event for time %s, but the run has reached %s",
                  format_real(sig->recv_ts).text, format_real(pending.now).text);
    if (!event->dest_lp || sig->tie_lineage_length > MAX_TIE_CHAIN ||
        (sig->tie_lineage_length && !(sig->event_tiebreaker[0] >= 0)))
        shim_fail("tw_pq_enqueue is given an event with no dest_lp, or with a damaged signature");
    held->key.time = MIN(sig->recv_ts, TW_STIME_MAX);

    size_t size;
    const void *message = outbox_message(held->send, &size);
    struct event *made =
        event_create(&shim.pe->pool, handlers_kernel_lp(event->dest_lp), held->key, message, size);
    made->remote = held->remote;
    queue_insert(&shim.pe->queue, &made->key);
    event->state.owner = TW_pe_pq;
}

void tw_event_free(tw_pe *pe, tw_event *event)
{
    (void)pe;
    struct pending_send *send = (struct pending_send *)event;
    if (event && !handlers_is_current(event) &&
        (send->status == SEND_OPEN || send->status == SEND_PAST_END))
        send->status = SEND_SPENT;
    else
        take_back(event, "tw_event_free")->send->event.state.owner = TW_pe_free_q;
}

/* ROSS's table finds an event for its anti-message. None can come for one that a hook has seen. */
void tw_hash_insert(void *table, tw_event *event, long rank)
{
    (void)table, (void)event, (void)rank;
    pending_deliver("tw_hash_insert");
}

tw_event *tw_hash_remove(void *table, tw_event *event, long rank)
{
    (void)table, (void)rank;
    pending_deliver("tw_hash_remove");
    return event;
}

unsigned tw_pq_get_size(tw_pq *queue)
{
    (void)queue;
    if (pending.open)
        outbox_post_outside_event(pending.now);
    const unsigned size = shim.pe ? (unsigned)(queue_count(&shim.pe->queue) - shim.pe->dead) : 0;
    pending.most = MAX(pending.most, size);
    return size;
}

unsigned tw_pq_max_size(tw_pq *queue)
{
    tw_pq_get_size(queue);
    return pending.most;
}

const tw_event_sig *tw_pq_minimum_sig_ptr(const tw_pq *queue)
{
    static tw_event_sig least;
    (void)queue;
    const struct event *next = tw_pq_get_size(NULL) ? pe_next_event(shim.pe) : NULL;
    least = next ? tiebreak_sig_of(&next->key) : g_tw_max_sig;
    return &least;
}

tw_stime tw_pq_minimum(tw_pq *queue)
{
    return tw_pq_minimum_sig_ptr(queue)->recv_ts;
}
