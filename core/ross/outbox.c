#include "ross/outbox.h"

#include "base/format.h"
#include "base/memory.h"
#include "ross/clcg4.h"
#include "ross/gid_map.h"
#include "ross/tiebreak.h"
#include "ross/shim.h"

/* Clearing a fixed size takes no call. */
enum { SMALL_PAYLOAD = 32 };

enum fate { DRAFT_SPENT, DRAFT_OPEN, DRAFT_SENT, DRAFT_PAST_END };

struct draft {
    tw_event event;
    enum fate fate;
    ebb_id receiver;
    double delay;
    double envelope[ENVELOPE_MOST]; /* filled from its end, which the payload follows */
    unsigned char payload[];
};

static struct {
    struct draft **drafts; /* kept from one handler to the next */
    size_t used, count;
    size_t payload_size;
    struct draft *idle; /* the abort_event while the handler has sent nothing past the end */
} outbox;

static struct draft *make_draft(void)
{
    struct draft *draft = layer_allocate(sizeof *draft + MAX(outbox.payload_size, SMALL_PAYLOAD));
    draft->event.ebb_payload = draft->payload;
    draft->event.send_pe = g_tw_mynode;
    return draft;
}

void outbox_open(void)
{
    outbox.payload_size = round_up(MAX(g_tw_msg_sz, 1), 8);
    outbox.used = outbox.count = 0;
    outbox.idle = make_draft();
    g_tw_pe->cur_event = g_tw_pe->abort_event = &outbox.idle->event;
}

void outbox_close(void)
{
    outbox.used = 0;
    g_tw_pe->cur_event = g_tw_pe->abort_event = &outbox.idle->event;
}

static COLD void add_draft(void)
{
    if (!outbox.idle)
        layer_fail("tw_event_new is called before tw_run; send the first events from init");
    outbox.drafts = array_grow(outbox.drafts, outbox.count, sizeof(struct draft *));
    outbox.drafts[outbox.count++] = make_draft();
}

static COLD void reject(struct draft *draft)
{
    const tw_event *event = &draft->event;
    if (!(draft->delay >= 0))
        layer_fail_lp(event->src_lp, "made an event with offset %s; an offset must be zero or more",
                      format_real(draft->delay).text);
    else if (!(event->sig.priority >= 0 && event->sig.priority <= 1))
        layer_fail_lp(event->src_lp, "made an event with priority %s; a priority is from 0 to 1",
                      format_real(event->sig.priority).text);
    else
        layer_fail_lp(event->src_lp,
                      "a chain of zero-offset events is longer than MAX_TIE_CHAIN, which is %d",
                      MAX_TIE_CHAIN);
    draft->fate = DRAFT_PAST_END;
}

static NOINLINE void inherit_list(struct draft *draft)
{
    const tw_event_sig *parent = &g_tw_pe->cur_event->sig;
    tw_event_sig *sig = &draft->event.sig;
    const unsigned length = parent->tie_lineage_length;
    if (length >= MAX_TIE_CHAIN) {
        reject(draft);
        return;
    }
    sig->event_tiebreaker[length] = sig->event_tiebreaker[0];
    memcpy(sig->event_tiebreaker, parent->event_tiebreaker, length * sizeof(double));
    sig->tie_lineage_length = length + 1;
}

ALWAYS_INLINE tw_event *new_event(tw_lpid to, tw_stime offset, tw_lp *sender, double priority)
{
    if (unlikely(outbox.used == outbox.count))
        add_draft();
    struct draft *draft = outbox.drafts[outbox.used++];
    tw_event *event = &draft->event;
    draft->fate = DRAFT_OPEN;
    draft->delay = offset;
    event->dest_lpid = to;
    event->src_lp = sender;
    event->send_lp = sender->gid;
    event->send_ts = tw_now(sender);
    event->sig.recv_ts = event->recv_ts = event->send_ts + offset;
    event->sig.priority = priority;
    event->sig.tie_lineage_length = 1;
    event->sig.event_tiebreaker[0] = clcg4_next(sender->core_rng);
    if (outbox.payload_size <= SMALL_PAYLOAD)
        memset(draft->payload, 0, SMALL_PAYLOAD);
    else
        memset(draft->payload, 0, outbox.payload_size);

    if (unlikely(!(offset >= 0 && priority >= 0 && priority <= 1))) {
        reject(draft);
    } else if (unlikely(event->recv_ts >= g_tw_ts_end)) {
        draft->fate = DRAFT_PAST_END;
        g_tw_pe->abort_event = event;
    } else if (unlikely(offset == 0)) {
        inherit_list(draft);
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
    const struct draft *draft = (const struct draft *)event;
    if (event != g_tw_pe->abort_event &&
        (event == g_tw_pe->cur_event || draft->fate != DRAFT_PAST_END))
        layer_fail("tw_event_send is given an event that is sent already, or that another handler "
                   "made; each event from tw_event_new is sent once, by the handler that made it");
}

/* Either figure will do, since the two can differ by rounding alone. */
static NOINLINE bool keeps_lookahead(struct draft *draft)
{
    draft->delay = draft->event.recv_ts - draft->event.send_ts;
    if (draft->delay < layer.lookahead)
        layer_fail_lp(draft->event.src_lp,
                      "Lookahead violation: sent to LP %" PRIu64 " with offset %s, and "
                      "g_tw_lookahead is %s",
                      draft->event.dest_lpid, format_real(draft->delay).text,
                      format_real(layer.lookahead).text);
    return draft->delay >= layer.lookahead;
}

void tw_event_send(tw_event *event)
{
    struct draft *draft = (struct draft *)event;
    if (unlikely(event == g_tw_pe->cur_event || draft->fate != DRAFT_OPEN)) {
        refuse_send(event);
        return;
    }
    if (unlikely(!layer.sim) ||
        (unlikely(draft->delay < layer.lookahead) && !keeps_lookahead(draft)))
        return;
    const tw_lp *sender = event->src_lp;
    if (unlikely(!sender->type->map))
        layer_fail("LP %" PRIu64 " sends an event, but its type has no map function", sender->gid);
    const tw_peid rank = sender->type->map(event->dest_lpid);
    draft->receiver = rank < (tw_peid)layer.ranks ? directory_id(event->dest_lpid, rank) : NO_ID;
    if (likely(draft->receiver != NO_ID))
        draft->fate = DRAFT_SENT;
    else
        layer_fail_lp(sender, "sent to LP %" PRIu64 ", which its map function puts on rank %ld; %s",
                      event->dest_lpid, (long)rank,
                      rank < (tw_peid)layer.ranks ? "that rank has no such LP"
                                                  : "there is no such rank");
}

ALWAYS_INLINE void post(ebb_lp *running, struct draft *draft, double delay, const double *parent)
{
    const enum fate fate = draft->fate;
    draft->fate = DRAFT_SPENT;
    if (likely(fate == DRAFT_SENT)) {
        double *sent_at = &draft->envelope[ENVELOPE_MOST - 1];
        *sent_at = draft->event.send_ts;
        const double *start = ticket_write(sent_at, &draft->event.sig, parent);
        ebb_send(running, draft->receiver, delay, start,
                 (size_t)(draft->payload - (const unsigned char *)start) + outbox.payload_size);
    } else if (fate == DRAFT_PAST_END) {
        /* The kernel counts it, and takes the count back in a rollback. */
        ebb_send(running, running->data->id, INFINITY, NULL, 0);
        g_tw_pe->abort_event = &outbox.idle->event;
    }
}

/* The sender's clock can be behind where the sender is not the LP whose event is running. */
static void check_not_past(struct draft *draft, double now)
{
    if (draft->fate != DRAFT_SENT || draft->event.recv_ts >= now)
        return;
    layer_fail_lp(draft->event.src_lp, "sent an event for time %s, but the run has reached %s",
                  format_real(draft->event.recv_ts).text, format_real(now).text);
    draft->fate = DRAFT_SPENT;
}

void outbox_post(ebb_lp *running)
{
    const double now = running->now;
    for (size_t i = 0; i < outbox.used; i++) {
        struct draft *draft = outbox.drafts[i];
        if (unlikely(draft->event.send_ts != now)) {
            check_not_past(draft, now);
            draft->delay = draft->event.recv_ts - now;
        }
        post(running, draft, draft->delay,
             unlikely(draft->event.recv_ts == now) ? ticket_of(running->key) : NULL);
    }
    outbox.used = 0;
}

void outbox_post_outside_event(double now)
{
    /* Sent as from time 0, so that no subtraction rounds the time of arrival. */
    static const struct key start;
    struct pe *pe = layer.pe;
    for (size_t i = 0; i < outbox.used; i++) {
        struct draft *draft = outbox.drafts[i];
        const ebb_id sender = directory_id(draft->event.send_lp, g_tw_mynode);
        check_not_past(draft, now);
        lp_enter(&pe->running, population_find(&pe->population, sender), HANDLER_VISIT, &start,
                 NULL);
        post(&pe->running, draft, draft->event.recv_ts, NULL);
    }
    outbox_close();
}

void outbox_expect_none(const char *handler)
{
    for (size_t i = 0; i < outbox.used; i++)
        if (outbox.drafts[i]->fate == DRAFT_SENT)
            layer_fail_lp(outbox.drafts[i]->event.src_lp,
                          "a %s handler sends an event, which a rollback could not take back",
                          handler);
    outbox.used = 0;
    g_tw_pe->abort_event = &outbox.idle->event;
}
