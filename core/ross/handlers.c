#include "ross/handlers.h"

#include "ross/gid_map.h"
#include "ross/hooks.h"
#include "ross/outbox.h"
#include "ross/shim.h"
#include "ross/tiebreak.h"

/* The kernel has fetched this many events ahead, and their own LPs. */
enum { PREFETCH_DISTANCE = 6, LPS_THAT_STAY_CACHED = 256 };

static tw_event current;
/* The event that has just suspended its LP, and wants no reverse handler. */
static const struct event *not_to_reverse;

ALWAYS_INLINE void prefetch_ahead(const struct pe *pe)
{
    if (pe->lp_table.count <= LPS_THAT_STAY_CACHED ||
        queue_run_left(&pe->queue) <= PREFETCH_DISTANCE)
        return;
    const struct lp_proxy *proxy =
        proxy_of(event_of(queue_upcoming(&pe->queue, PREFETCH_DISTANCE))->receiver);
    prefetch(proxy->lp);
    prefetch(&proxy->lp->core_rng);
    prefetch(proxy->streams);
    prefetch((const char *)proxy->streams + sizeof(tw_rng_stream));
    prefetch(proxy->state);
}

/* Makes the kernel's event the one that the model sees. */
ALWAYS_INLINE tw_lp *enter(ebb_lp *running, const struct lp_proxy *proxy, double *header)
{
    tw_lp *lp = shim.running = proxy->lp;
    const struct event *event = event_of((struct key *)running->key);
    const ebb_id sender = key_sender(&event->key);
    double *sent_at = header + tiebreak_size(header);

    lp->kp->last_sig.recv_ts = current.sig.recv_ts = current.recv_ts = running->now;
    tiebreak_read(header, &lp->kp->last_sig);
    tiebreak_read(header, &current.sig);
    current.send_ts = *sent_at;
    current.ebb_payload = sent_at + 1;
    current.dest_lp = lp;
    current.dest_lpid = lp->gid;
    current.send_lp = gid_map_gid(sender);
    current.send_pe =
        event->remote ? (tw_peid)gid_map_rank_of(sender, shim.ranks, NULL) : g_tw_mynode;
    current.src_lp =
        event->remote ? NULL : proxy_of(lp_table_find(&running->pe->lp_table, sender))->lp;
    memcpy(&current.cv, &event->bits, sizeof current.cv);
    g_tw_pe->cur_event = &current;
    return lp;
}

static COLD void fail_for_handler(const tw_lp *lp)
{
    shim_fail("LP %" PRIu64 " gets an event, but its type has no %s", lp->gid,
              lp->type->event ? "revent handler, which this protocol needs" : "event handler");
}

static void forward(ebb_lp *running, void *state, void *message)
{
    prefetch_ahead(running->pe);
    struct lp_proxy *proxy = state;
    tw_lp *lp = enter(running, proxy, message);
    struct record *record = running->record;
    if (unlikely(!lp->type->event || (!lp->type->revent && (record || shim.optimistic))))
        fail_for_handler(lp);
    if (record) {
        /* The kernel's own stream is not in use, so the record has room for this one's place. */
        record->random = lp->core_rng->count;
        EBB_SAVE(running, proxy->latest);
    }
    proxy->latest = running->now;

    lp->type->event(lp->cur_state, &current.cv, current.ebb_payload, lp);
    memcpy(&event_of((struct key *)running->key)->bits, &current.cv, sizeof current.cv);
    if (lp->type->commit && !record && !shim.optimistic)
        lp->type->commit(lp->cur_state, &current.cv, current.ebb_payload, lp);
    if (unlikely(hook_requests))
        hooks_after_event(running);
    outbox_post(running);
    shim.running = NULL;
}

static void reverse(ebb_lp *running, void *state, void *message)
{
    tw_lp *lp = enter(running, state, message);
    if (running->record->event != not_to_reverse)
        lp->type->revent(lp->cur_state, &current.cv, current.ebb_payload, lp);
    not_to_reverse = NULL;
    lp->suspend_flag = 0;
    outbox_expect_none("revent");
    while (lp->core_rng->count > running->record->random)
        tw_rand_reverse_unif(lp->core_rng);
    shim.running = NULL;
}

/* Only for optimistic runs. In the others `forward` commits, and so a commit handler may send. */
static void commit(ebb_lp *running, void *state, void *message)
{
    if (!((struct lp_proxy *)state)->lp->type->commit)
        return;
    tw_lp *lp = enter(running, state, message);
    lp->type->commit(lp->cur_state, &current.cv, current.ebb_payload, lp);
    outbox_expect_none("commit");
    shim.running = NULL;
}

const ebb_lp_type ROSS_LP_TYPE = {.name = "ROSS",
                                  .state_size = sizeof(struct lp_proxy),
                                  .forward = forward,
                                  .reverse = reverse,
                                  .commit = commit};

void handlers_mend_clocks(void)
{
    const struct lp_table *lp_table = &shim.pe->lp_table;
    for (tw_kpid i = 0; i < g_tw_nkp; i++)
        g_tw_kp[i]->last_sig.recv_ts = 0;
    for (size_t i = 0; i < lp_table->count; i++) {
        const struct lp_proxy *proxy = proxy_of(lp_table_at(lp_table, i));
        proxy->lp->kp->last_sig.recv_ts = MAX(tw_now(proxy->lp), proxy->latest);
    }
}

/* The kernel undoes the event at once, and holds it until it is cancelled or safe. So the LP
 * runs nothing in the state that it objects to. */
void tw_lp_suspend(tw_lp *lp, int run_reverse, int error_number)
{
    if (!shim.optimistic)
        return;
    shim_fail_lp(lp, "suspended itself with error number %d, in an event that no rollback undoes",
                 error_number);
    shim.running->suspend_flag = 1;
    not_to_reverse = run_reverse ? NULL : shim.pe->running.record->event;
}

PRINTF_LIKE(2) int tw_output(tw_lp *lp, const char *format, ...)
{
    (void)lp;
    if (shim.running && shim.pe->running.handler == HANDLER_REVERSE)
        return 0;
    struct buffer text = {0};
    va_list arguments;
    va_start(arguments, format);
    buffer_vprintf(&text, format, arguments);
    va_end(arguments);
    if (shim.running && (shim.optimistic || shim_record()))
        ebb_printf(&shim.pe->running, "%s", buffer_text(&text));
    else
        fputs(buffer_text(&text), stdout);
    const int length = (int)text.size;
    buffer_destroy(&text);
    return length;
}
