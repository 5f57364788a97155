#include "ross/outbox.h"

#include "base/format.h"
#include "base/memory.h"
#include "ross/clcg4.h"
#include "ross/gid_map.h"
#include "ross/handlers.h"
#include "ross/shim.h"
#include "ross/tiebreak.h"

/* Clearing a fixed size takes no call. */
enum { SMALL_PAYLOAD = 32 };

static struct {
    struct pending_send **pending_sends; /* kept from one handler to the next */
    size_t used, count;
    size_t payload_size;
    struct pending_send *idle; /* the abort_event while the handler has sent nothing past the end */
} outbox;

static struct pending_send *make_pending_send(void)
{
    struct pending_send *send =
        shim_allocate(sizeof *send + MAX(outbox.payload_size, SMALL_PAYLOAD));
    send->event.ebb_payload = send->payload;
    send->event.send_pe = g_tw_mynode;
    return send;
}

void outbox_open(void)
{
    outbox.payload_size = round_up(MAX(g_tw_msg_sz, 1), 8);
    outbox.used = outbox.count = 0;
    outbox.idle = make_pending_send();
    g_tw_pe->cur_event = g_tw_pe->abort_event = &outbox.idle->event;
}

void outbox_close(void)
{
    outbox.used = 0;
    g_tw_pe->cur_event = g_tw_pe->abort_event = &outbox.idle->event;
}

static COLD void add_pending_send(void)
{
    if (!outbox.idle)
        shim_fail("tw_event_new is called before tw_run; send the first events from init");
    outbox.pending_sends =
        array_grow(outbox.pending_sends, outbox.count, sizeof(struct pending_send *));
    outbox.pending_sends[outbox.count++] = make_pending_send();
}

static COLD void reject(struct pending_send *send)
{
    const tw_event *event = &send->event;
    if (!(send->delay >= 0))
        shim_fail_lp(event->src_lp, "made an event with offset %s; an offset must be zero or more",
                     format_real(send->delay).text);
    else if (!(event->sig.priority >= 0 && event->sig.priority <= 1))
        shim_fail_lp(event->src_lp, "made an event with priority %s; a priority is from 0 to 1",
                     format_real(event->sig.priority).text);
    else
        shim_fail_lp(event->src_lp,
                     "a chain of zero-offset events is longer than MAX_TIE_CHAIN, which is %d",
                     MAX_TIE_CHAIN);
    send->status = SEND_PAST_END;
}

static NOINLINE void inherit_list(struct pending_send *send)
{
    const tw_event_sig *parent = &g_tw_pe->cur_event->sig;
    tw_event_sig *sig = &send->event.sig;
    const unsigned length = parent->tie_lineage_length;
    if (length >= MAX_TIE_CHAIN) {
        reject(send);
        return;
    }
    sig->event_tiebreaker[length] = sig->event_tiebreaker[0];
    memcpy(sig->event_tiebreaker, parent->event_tiebreaker, length * sizeof(double));
    sig->tie_lineage_length = length + 1;
}

ALWAYS_INLINE tw_event *new_event(tw_lpid to, tw_stime offset, tw_lp *sender, double priority)
{
    if (unlikely(outbox.used == outbox.count))
        add_pending_send();
    struct pending_send *send = outbox.pending_sends[outbox.used++];
    tw_event *event = &send->event;
    send->status = SEND_OPEN;
    send->delay = offset;
    event->dest_lpid = to;
    event->src_lp = sender;
    event->send_lp = sender->gid;
    event->send_ts = tw_now(sender);
    event->sig.recv_ts = event->recv_ts = event->send_ts + offset;
    event->sig.priority = priority;
    event->sig.tie_lineage_length = 1;
    event->sig.event_tiebreaker[0] = clcg4_next(sender->core_rng);
    if (outbox.payload_size <= SMALL_PAYLOAD)
        memset(send->payload, 0, SMALL_PAYLOAD);
    else
        memset(send->payload, 0, outbox.payload_size);

    if (unlikely(shim.lookahead > 0) && offset < g_tw_min_detected_offset)
        g_tw_min_detected_offset = offset;
    if (unlikely(!(offset >= 0 && priority >= 0 && priority <= 1))) {
        reject(send);
    } else if (unlikely(event->recv_ts >= g_tw_ts_end)) {
        send->status = SEND_PAST_END;
        g_tw_pe->abort_event = event;
    } else if (unlikely(offset == 0)) {
        inherit_list(send);
    }
    return event;
}

tw_event *tw_event_new(tw_lpid to, tw_stime offset, tw_lp *sender)
{
    return new_event(to, offset, sender, 1);
}

tw_event *tw_event_new_user_prio(tw_lpid to, tw_stime offset, tw_lp *sender, double priority)
{
    return new_event(to, offset, sender, priority);
}

static COLD void refuse_send(const tw_event *event)
{
    const struct pending_send *send = (const struct pending_send *)event;
    if (event != g_tw_pe->abort_event &&
        (handlers_is_current(event) || send->status != SEND_PAST_END))
        shim_fail("tw_event_send is given an event that is sent already, or that another handler "
                  "made; each event from tw_event_new is sent once, by the handler that made it");
}

/* Either figure will do, since the two can differ by rounding alone. */
static NOINLINE bool keeps_lookahead(struct pending_send *send)
{
    send->delay = send->event.recv_ts - send->event.send_ts;
    if (send->delay < shim.lookahead)
        shim_fail_lp(send->event.src_lp,
                     "Lookahead violation: sent to LP %" PRIu64 " with offset %s, and "
                     "g_tw_lookahead is %s",
                     send->event.dest_lpid, format_real(send->delay).text,
                     format_real(shim.lookahead).text);
    return send->delay >= shim.lookahead;
}

void tw_event_send(tw_event *event)
{
    struct pending_send *send = (struct pending_send *)event;
    if (unlikely(event == g_tw_pe->cur_event || send->status != SEND_OPEN)) {
        refuse_send(event);
        return;
    }
    if (unlikely(!shim.sim) || (unlikely(send->delay < shim.lookahead) && !keeps_lookahead(send)))
        return;
    const tw_lp *sender = event->src_lp;
    if (unlikely(!sender->type->map))
        shim_fail("LP %" PRIu64 " sends an event, but its type has no map function", sender->gid);
    const tw_peid rank = sender->type->map(event->dest_lpid);
    send->receiver = rank < (tw_peid)shim.ranks ? gid_map_id(event->dest_lpid, rank) : NO_ID;
    if (likely(send->receiver != NO_ID))
        send->status = SEND_SENT;
    else
        shim_fail_lp(sender, "sent to LP %" PRIu64 ", which its map function puts on rank %ld; %s",
                     event->dest_lpid, (long)rank,
                     rank < (tw_peid)shim.ranks ? "that rank has no such LP"
                                                : "there is no such rank");
}

size_t outbox_payload_size(void)
{
    return outbox.payload_size;
}

unsigned outbox_count_remote(void)
{
    unsigned count = 0;
    for (size_t i = 0; i < outbox.used; i++) {
        const struct pending_send *send = outbox.pending_sends[i];
        count += send->status == SEND_SENT && !lp_table_find(&shim.pe->lp_table, send->receiver);
    }
    return count;
}

ALWAYS_INLINE const void *message_of(struct pending_send *send, const double *parent, size_t *size)
{
    double *sent_at = &send->header[HEADER_MOST - 1];
    *sent_at = send->event.send_ts;
    const double *start = tiebreak_write(sent_at, &send->event.sig, parent);
    *size = (size_t)(send->payload - (const unsigned char *)start) + outbox.payload_size;
    return start;
}

const void *outbox_message(struct pending_send *send, size_t *size)
{
    return message_of(send, NULL, size);
}

ALWAYS_INLINE void post(ebb_lp *running, struct pending_send *send, double delay,
                        const double *parent)
{
    const enum send_status status = send->status;
    send->status = SEND_SPENT;
    if (likely(status == SEND_SENT)) {
        size_t size;
        const void *message = message_of(send, parent, &size);
        ebb_send(running, send->receiver, delay, message, size);
    } else if (status == SEND_PAST_END) {
        /* The kernel counts it, and takes the count back in a rollback. */
        ebb_send(running, running->data->id, INFINITY, NULL, 0);
        g_tw_pe->abort_event = &outbox.idle->event;
    }
}

/* The sender's clock can be behind where the sender is not the LP whose event is running. */
static void check_not_past(struct pending_send *send, double now)
{
    if (send->status != SEND_SENT || send->event.recv_ts >= now)
        return;
    shim_fail_lp(send->event.src_lp, "sent an event for time %s, but the run has reached %s",
                 format_real(send->event.recv_ts).text, format_real(now).text);
    send->status = SEND_SPENT;
}

void outbox_post(ebb_lp *running)
{
    const double now = running->now;
    for (size_t i = 0; i < outbox.used; i++) {
        struct pending_send *send = outbox.pending_sends[i];
        if (unlikely(send->event.send_ts != now)) {
            check_not_past(send, now);
            send->delay = send->event.recv_ts - now;
        }
        post(running, send, send->delay,
             unlikely(send->event.recv_ts == now) ? tiebreak_of(running->key) : NULL);
    }
    outbox.used = 0;
}

void outbox_post_outside_event(double now)
{
    /* Sent as from time 0, so that no subtraction rounds the time of arrival. */
    static const struct key start;
    struct pe *pe = shim.pe;
    for (size_t i = 0; i < outbox.used; i++) {
        struct pending_send *send = outbox.pending_sends[i];
        if (send->status != SEND_SENT && send->status != SEND_PAST_END)
            continue;
        const ebb_id sender = gid_map_id(send->event.send_lp, g_tw_mynode);
        check_not_past(send, now);
        handler_enter(&pe->running, lp_table_find(&pe->lp_table, sender), HANDLER_VISIT, &start,
                      NULL);
        post(&pe->running, send, send->event.recv_ts, NULL);
    }
}

void outbox_expect_none(const char *handler)
{
    for (size_t i = 0; i < outbox.used; i++)
        if (outbox.pending_sends[i]->status == SEND_SENT)
            shim_fail_lp(outbox.pending_sends[i]->event.src_lp,
                         "a %s handler sends an event, which a rollback could not take back",
                         handler);
    outbox.used = 0;
    g_tw_pe->abort_event = &outbox.idle->event;
}
