#include "ross/handlers.h"

#include "ross/gid_map.h"
#include "ross/tiebreak.h"
#include "ross/hooks.h"
#include "ross/shim.h"
#include "ross/outbox.h"

/* The kernel has fetched this many events ahead, and their own LPs. */
enum { PREFETCH_DISTANCE = 6, LPS_THAT_STAY_CACHED = 256 };

static tw_event current;
/* The event that has just suspended its LP, and wants no reverse handler. */
static const struct event *not_to_reverse;

ALWAYS_INLINE void prefetch_ahead(const struct pe *pe)
{
    if (pe->population.count <= LPS_THAT_STAY_CACHED ||
        queue_run_left(&pe->queue) <= PREFETCH_DISTANCE)
        return;
    const struct link *link =
        link_of(event_of(queue_upcoming(&pe->queue, PREFETCH_DISTANCE))->receiver);
    prefetch(link->lp);
    prefetch(&link->lp->core_rng);
    prefetch(link->streams);
    prefetch((const char *)link->streams + sizeof(tw_rng_stream));
    prefetch(link->state);
}

/* Makes the kernel's event the one that the model sees. */
ALWAYS_INLINE tw_lp *enter(ebb_lp *running, const struct link *link, double *envelope)
{
    tw_lp *lp = layer.running = link->lp;
    const struct event *event = event_of((struct key *)running->key);
    const ebb_id sender = key_sender(&event->key);
    double *sent_at = envelope + ticket_size(envelope);

    lp->kp->last_sig.recv_ts = current.sig.recv_ts = current.recv_ts = running->now;
    ticket_read(envelope, &lp->kp->last_sig);
    ticket_read(envelope, &current.sig);
    current.send_ts = *sent_at;
    current.ebb_payload = sent_at + 1;
    current.dest_lp = lp;
    current.dest_lpid = lp->gid;
    current.send_lp = directory_gid(sender);
    current.send_pe =
        event->remote ? (tw_peid)directory_rank_of(sender, layer.ranks, NULL) : g_tw_mynode;
    current.src_lp =
        event->remote ? NULL : link_of(population_find(&running->pe->population, sender))->lp;
    memcpy(&current.cv, &event->bits, sizeof current.cv);
    g_tw_pe->cur_event = &current;
    return lp;
}

static COLD void fail_for_handler(const tw_lp *lp)
{
    layer_fail("LP %" PRIu64 " gets an event, but its type has no %s", lp->gid,
               lp->type->event ? "revent handler, which this protocol needs" : "event handler");
}

static void forward(ebb_lp *running, void *state, void *message)
{
    prefetch_ahead(running->pe);
    struct link *link = state;
    tw_lp *lp = enter(running, link, message);
    struct record *record = running->record;
    if (unlikely(!lp->type->event || (!lp->type->revent && (record || layer.optimistic))))
        fail_for_handler(lp);
    if (record) {
        /* The kernel's own stream is not in use, so the record has room for this one's place. */
        record->random = lp->core_rng->count;
        EBB_SAVE(running, link->latest);
    }
    link->latest = running->now;

    lp->type->event(lp->cur_state, &current.cv, current.ebb_payload, lp);
    memcpy(&event_of((struct key *)running->key)->bits, &current.cv, sizeof current.cv);
    if (lp->type->commit && !record && !layer.optimistic)
        lp->type->commit(lp->cur_state, &current.cv, current.ebb_payload, lp);
    if (unlikely(hook_requests))
        hooks_after_event(running);
    outbox_post(running);
    layer.running = NULL;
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
    layer.running = NULL;
}

/* Only for optimistic runs. In the others `forward` commits, and so a commit handler may send. */
static void commit(ebb_lp *running, void *state, void *message)
{
    if (!((struct link *)state)->lp->type->commit)
        return;
    tw_lp *lp = enter(running, state, message);
    lp->type->commit(lp->cur_state, &current.cv, current.ebb_payload, lp);
    outbox_expect_none("commit");
    layer.running = NULL;
}

const ebb_lp_type ROSS_LP_TYPE = {.name = "ROSS",
                                  .state_size = sizeof(struct link),
                                  .forward = forward,
                                  .reverse = reverse,
                                  .commit = commit};

void handlers_mend_clocks(void)
{
    const struct population *population = &layer.pe->population;
    for (tw_kpid i = 0; i < g_tw_nkp; i++)
        g_tw_kp[i]->last_sig.recv_ts = 0;
    for (size_t i = 0; i < population->count; i++) {
        const struct link *link = link_of(population_at(population, i));
        link->lp->kp->last_sig.recv_ts = MAX(tw_now(link->lp), link->latest);
    }
}

/* The kernel undoes the event at once, and holds it until it is cancelled or certain. So the LP
 * runs nothing in the state that it objects to. */
void tw_lp_suspend(tw_lp *lp, int run_reverse, int error_number)
{
    if (!layer.optimistic)
        return;
    layer_fail_lp(lp, "suspended itself with error number %d, in an event that no rollback undoes",
                  error_number);
    layer.running->suspend_flag = 1;
    not_to_reverse = run_reverse ? NULL : layer.pe->running.record->event;
}

PRINTF_LIKE(2) int tw_output(tw_lp *lp, const char *format, ...)
{
    (void)lp;
    if (layer.running && layer.pe->running.handler == HANDLER_REVERSE)
        return 0;
    struct buffer text = {0};
    va_list arguments;
    va_start(arguments, format);
    buffer_vprintf(&text, format, arguments);
    va_end(arguments);
    if (layer.running && (layer.optimistic || layer_record()))
        ebb_printf(&layer.pe->running, "%s", buffer_text(&text));
    else
        fputs(buffer_text(&text), stdout);
    const int length = (int)text.size;
    buffer_destroy(&text);
    return length;
}
