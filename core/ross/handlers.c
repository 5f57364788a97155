#include "ross/handlers.h"

#include "ross/gid_map.h"
#include "ross/hooks.h"
#include "ross/outbox.h"
#include "ross/sampling.h"
#include "ross/shim.h"
#include "ross/tiebreak.h"

/* The kernel has fetched this many events ahead, and their own LPs. */
enum { PREFETCH_DISTANCE = 6, LPS_THAT_STAY_CACHED = 256, MOST_PREFETCHED = 1024 };

static tw_event current;
/* The event that has just suspended its LP, and wants no reverse handler. */
static const struct event *not_to_reverse;

ALWAYS_INLINE void prefetch_lp(const struct lp_proxy *proxy)
{
    prefetch(proxy->lp);
    prefetch(&proxy->lp->core_rng);
    prefetch(proxy->streams);
    prefetch((const char *)proxy->streams + sizeof(tw_rng_stream));
    prefetch(proxy->state);
}

ALWAYS_INLINE void prefetch_ahead(const struct pe *pe)
{
    if (pe->lp_table.count > LPS_THAT_STAY_CACHED && queue_run_left(&pe->queue) > PREFETCH_DISTANCE)
        prefetch_lp(proxy_of(event_of(queue_upcoming(&pe->queue, PREFETCH_DISTANCE))->receiver));
}

/* Models with long messages have long handlers, which push out what was fetched far ahead, but
 * leave time to fetch the whole of the next event. Returns its receiver's proxy, or NULL. */
static NOINLINE const struct lp_proxy *prefetch_next_event(const struct queue *queue)
{
    const bool in_run = queue_run_left(queue) && queue->next->time < queue->late.first.time;
    struct key *key = in_run ? queue->next->key : queue->late.first.key;
    if (!key)
        return NULL;
    const struct event *event = event_of(key);
    for (size_t at = 0; at < MIN(g_tw_msg_sz, MOST_PREFETCHED); at += CACHE_LINE)
        prefetch((const char *)event + CACHE_LINE + at);
    prefetch(event->receiver);
    prefetch(proxy_of(event->receiver) + 1);
    return proxy_of(event->receiver);
}

/* By arithmetic where that can be, since the sender's records are seldom in the cache. */
ALWAYS_INLINE tw_lp *local_lp(struct pe *pe, ebb_id id)
{
    if (likely(gid_map.layout == LAID_IN_BLOCKS))
        return &shim.lps[id - gid_map.starts[g_tw_mynode]];
    return proxy_of(lp_table_find(&pe->lp_table, id))->lp;
}

ALWAYS_INLINE void describe(struct pe *pe, struct event *event, tw_lp *lp, tw_event *view)
{
    const ebb_id sender = key_sender(&event->key);
    double *header = (double *)event->message, *sent_at = header + tiebreak_size(header);
    view->sig.recv_ts = view->recv_ts = event->key.time;
    tiebreak_read(header, &view->sig);
    view->send_ts = *sent_at;
    view->ebb_payload = sent_at + 1;
    view->dest_lp = lp;
    view->dest_lpid = lp->gid;
    view->send_lp = gid_map_gid(sender);
    view->send_pe =
        event->remote ? (tw_peid)gid_map_rank_of(sender, shim.ranks, NULL) : g_tw_mynode;
    view->src_lp = event->remote ? NULL : local_lp(pe, sender);
    memcpy(&view->cv, &event->bits, sizeof view->cv);
}

void handlers_describe(struct event *event, tw_event *view)
{
    describe(shim.pe, event, proxy_of(event->receiver)->lp, view);
}

bool handlers_is_current(const tw_event *event)
{
    return event == &current;
}

struct lp *handlers_kernel_lp(const tw_lp *lp)
{
    return lp_table_find(&shim.pe->lp_table, gid_map_id(lp->gid, g_tw_mynode));
}

/* Makes the kernel's event the one that the model sees. */
ALWAYS_INLINE tw_lp *enter(ebb_lp *running, const struct lp_proxy *proxy, const double *header)
{
    tw_lp *lp = shim.running = proxy->lp;
    describe(running->pe, event_of((struct key *)running->key), lp, &current);
    lp->kp->last_sig.recv_ts = running->now;
    tiebreak_read(header, &lp->kp->last_sig);
    g_tw_pe->cur_event = &current;
    return lp;
}

/* A sequential model may move the end as it runs. Events at the new end still run, as in ROSS. */
static COLD void follow_end(double now)
{
    struct run *run = &shim.sim->run;
    shim.end = g_tw_ts_end;
    if (shim_is_parallel() || run->stop != STOP_END)
        return;
    run->end = run->until = fmax(nextafter(shim.end, INFINITY), now);
    pe_set_horizon(&run->pe, run->end);
}

static COLD void fail_for_handler(const tw_lp *lp)
{
    shim_fail("LP %" PRIu64 " gets an event, but its type has no %s", lp->gid,
              lp->type->event ? "revent handler, which this protocol needs" : "event handler");
}

ALWAYS_INLINE void run_event(ebb_lp *running, void *state, void *message, bool sampled)
{
    const struct lp_proxy *next = NULL;
    if (g_tw_msg_sz > CACHE_LINE)
        next = prefetch_next_event(&running->pe->queue);
    else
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
    const double now = proxy->latest = running->now;
    lp->kp->s_nevent_processed++;

    if (sampled)
        sampling_before_event(&current);
    lp->type->event(lp->cur_state, &current.cv, current.ebb_payload, lp);
    if (next)
        prefetch_lp(next);
    if (sampled)
        sampling_after_handler(&current);
    memcpy(&event_of((struct key *)running->key)->bits, &current.cv, sizeof current.cv);
    if (lp->type->commit && !record && !shim.optimistic)
        lp->type->commit(lp->cur_state, &current.cv, current.ebb_payload, lp);
    outbox_post(running);
    shim.running = NULL;
    if (sampled)
        sampling_after_event();
    if (unlikely(g_tw_gvt_hook_trigger.status) && !record)
        hooks_after_event(now);
    if (unlikely(g_tw_ts_end != shim.end) && !record)
        follow_end(now);
}

static void forward(ebb_lp *running, void *state, void *message)
{
    run_event(running, state, message, false);
}

static void forward_sampled(ebb_lp *running, void *state, void *message)
{
    run_event(running, state, message, true);
}

/* The kernel's KPs are not the model's, so a rollback counts for the first KP that it reaches. */
static void count_undo(tw_kp *kp, const struct pe_counts *counts)
{
    static uint64_t rollbacks, secondary;
    kp->s_e_rbs++;
    kp->s_rb_total += counts->rollbacks != rollbacks;
    kp->s_rb_secondary += counts->secondary != secondary;
    rollbacks = counts->rollbacks;
    secondary = counts->secondary;
}

static void reverse(ebb_lp *running, void *state, void *message)
{
    tw_lp *lp = enter(running, state, message);
    if (running->record->event != not_to_reverse)
        lp->type->revent(lp->cur_state, &current.cv, current.ebb_payload, lp);
    not_to_reverse = NULL;
    lp->suspend_flag = 0;
    count_undo(lp->kp, &running->pe->counts);
    outbox_expect_none("revent");
    while (lp->core_rng->count > running->record->random)
        tw_rand_reverse_unif(lp->core_rng);
    shim.running = NULL;
}

static void reverse_sampled(ebb_lp *running, void *state, void *message)
{
    reverse(running, state, message);
    sampling_after_undo(&current);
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

static void commit_sampled(ebb_lp *running, void *state, void *message)
{
    if (g_st_ev_trace == COMMIT_TRACE) {
        enter(running, state, message);
        st_collect_event_data(&current, (double)tw_clock_read() / (double)g_tw_clock_rate);
        shim.running = NULL;
    }
    commit(running, state, message);
}

const ebb_lp_type ROSS_SAMPLED_LP_TYPE = {.name = "ROSS",
                                          .state_size = sizeof(struct lp_proxy),
                                          .forward = forward_sampled,
                                          .reverse = reverse_sampled,
                                          .commit = commit_sampled};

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
    /* ROSS gives the length only where it keeps the text. */
    const int length = shim.optimistic ? (int)text.size : 0;
    buffer_destroy(&text);
    return length;
}
