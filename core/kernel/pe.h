/* pe.h: a processing element: one rank's LPs, pending events, history and channels.
 * Invariant: no event below `gvt` is pending or in flight anywhere, and none will be. */
#pragma once

#include "base/buffer.h"
#include "kernel/call_log.h"
#include "kernel/channel.h"
#include "kernel/handler.h"
#include "kernel/kp.h"
#include "kernel/stopwatch.h"
#include "placement/mapping.h"
#include "queue/queue.h"

#define NO_LP UINT64_MAX

struct pe_counts {
    uint64_t committed;
    uint64_t remote;      /* of the committed */
    uint64_t rolled_back; /* events */
    uint64_t bystanders;  /* of those, the ones undone only for sharing a KP */
    uint64_t rollbacks;
    uint64_t secondary; /* of those, the ones that a cancellation caused */
    uint64_t migrated;  /* LPs that left this rank */
    uint64_t kp_visits; /* to commit */
    uint64_t anti_messages;
    uint64_t coasted; /* events run again to rebuild a saved state */
    uint64_t snapshot_ticks;
    uint64_t past_end; /* sends that were not stored, and have not been undone */
};

/* Each is given once a run, whichever rank meets it. */
enum warning {
    WARNING_RANDOM,
    WARNING_CLOCK,
    WARNING_STATIC,
    WARNING_LOG_GAP,
    WARNING_PARTLY_CHECKED,
    WARNING_OTHER_PLUG_IN,
    WARNING_REPLACES_CHECKPOINT,
    WARNING_NO_LOCKS,
    WARNING_FIGURE,
    WARNING_NO_LEVELS,
    WARNING_ROUNDING,
    WARNINGS
};

struct pe {
    ebb_lp running;
    struct queue queue;
    struct lp_table lp_table;
    struct mapping mapping;
    struct pe_counts counts;
    struct order order;

    ebb_id fast_send_limit; /* ebb_send looks closely at sends to any others */
    double lookahead;
    double group_lookahead; /* between groups, and so between ranks; never below `lookahead` */
    double stop_time;       /* the earliest end that the model is known to have asked for */
    double pause_time;      /* of a pause that this rank wants, until the others have heard of it */
    double smallest_delay;  /* seen so far, to another LP */
    double dropped_from;    /* sends for this time or later are counted, but not stored */
    double horizon;         /* events at this time or later wait; an error brings it forward */
    double safe_before;     /* see safe_bound.h, which alone sets it */
    double latest;          /* the time of the latest committed event */
    size_t memory_cap;
    size_t overdraft_limit; /* what one handler may send beyond the cap before it fails */

    struct kp *kps;
    size_t kp_count;
    struct kp **busy_kps; /* all that have records, and perhaps some that no longer do */
    size_t busy_count;
    size_t uncommitted;
    uint64_t batch;           /* counts the runs of events between which others can arrive */
    struct event **cancelled; /* a stack of events yet to be annihilated */
    size_t cancelled_count, cancelled_capacity;
    size_t dead; /* in the queue */

    struct pool pool;
    struct channels channels;
    struct net *net;
    struct stopwatch stopwatch;
    struct long_key gvt;
    bool in_gvt_round;   /* so it may have promised not to go back */
    bool must_roll_back; /* its history holds records that cannot commit */

    struct buffer *call_log; /* NULL except while check mode has a dry run of an event */
    bool may_have_leaked;    /* a handler was left amid a call to the kernel */
    bool keeps_statistics;   /* which count as part of the pool */
    bool lps_own_blocks;     /* and so take part of the pool */

    /* The ways up from the kernel. Plain PHOLD meets none of them. */
    struct services *services;
    void (*on_timer)(ebb_lp *lp, struct event *event); /* before a timer's handler */
    void (*after_rollback)(struct pe *pe);             /* may be NULL */
    /* If set, takes the sends to other ranks, and fills in `sent` when it posts them. */
    void (*defer_send)(ebb_lp *sender, ebb_id to, const struct key *key, const void *message,
                       size_t size, struct sent *sent);
    /* If set, is told of each event that a rollback undoes. The culprit sent the straggler or the
     * cancelled event; it is NO_LP if the kernel went back of its own accord. */
    void (*on_undo)(void *context, ebb_id lp, ebb_id culprit);
    void *on_undo_context;

    /* The earliest error on this rank. It fails the run once GVT shows that none is earlier. */
    bool has_error;
    struct long_key error_key;
    struct buffer error_text;
    unsigned warned;                  /* a bit for each warning */
    struct buffer warnings[WARNINGS]; /* until they are printed */
};

void pe_init(struct pe *pe, struct net *net, uint64_t seed, bool tiered_queue);
/* The history must be empty. */
void pe_destroy(struct pe *pe);
/* Frees the LPs and their pending events. The history must be empty. */
void pe_clear(struct pe *pe);
/* Deals the LPs out to `count` KPs. The history must be empty. */
void pe_set_kp_count(struct pe *pe, size_t count);
void pe_set_horizon(struct pe *pe, double horizon);

/* Notes an error at `key`. Returns where to write its text, or NULL if an earlier one is known. */
struct buffer *pe_fail(struct pe *pe, const struct key *key);
/* Returns where to write the warning, or NULL if this rank has given it already. */
struct buffer *pe_warn(struct pe *pe, enum warning warning);
void pe_fail_for_lps(struct pe *pe, uint64_t count, double bytes, double available);
/* Adds what a user should know and do when this rank is over its cap. */
void pe_describe_shortage(const struct pe *pe, struct buffer *text);

/* Dead events far ahead would otherwise stay in the queue for long. */
void pe_purge_if_half_dead(struct pe *pe);
/* Frees all but the pending events. The history and the channels must be empty. */
void pe_shrink(struct pe *pe);
/* This rank's share of the run's digest: the shares add up to it. */
uint64_t pe_digest(const struct pe *pe);

static inline size_t pe_memory(const struct pe *pe)
{
    return pe->pool.used + net_memory(pe->net);
}

/* For code that a worker thread may run too, since only the main PE may use the network. */
static inline uint64_t pe_ticks(const struct pe *pe)
{
    return pe->defer_send ? host_ticks() : net_ticks(pe->net);
}

static inline enum activity pe_switch_to(struct pe *pe, enum activity activity)
{
    return stopwatch_switch(&pe->stopwatch, pe->net, activity);
}

/* Takes the first event, which is dead or withdrawn, out of the queue. */
void pe_drop_next(struct pe *pe, struct event *event);
struct event *pe_skip_dead(struct pe *pe);

/* The earliest pending event, which stays in the queue; or NULL. */
ALWAYS_INLINE struct event *pe_next_event(struct pe *pe)
{
    struct key *key = queue_peek(&pe->queue);
    if (likely(key && event_of(key)->status == EVENT_PENDING))
        return event_of(key);
    return pe_skip_dead(pe);
}

ALWAYS_INLINE bool pe_is_within_horizon(const struct pe *pe, const struct event *event)
{
    return likely(event->key.time < pe->horizon) ||
           (pe->has_error && event->key.time == pe->horizon &&
            key_before(&pe->order, &event->key, &pe->error_key.key));
}

/* Whether nothing can ever undo the next event: it lies at GVT, or so soon after it that the
 * lookahead leaves no time for a straggler. */
ALWAYS_INLINE bool pe_is_safe(const struct pe *pe, const struct event *next)
{
    return next->key.time < pe->safe_before || !key_before(&pe->order, &pe->gvt.key, &next->key);
}

static inline uint64_t pe_executed(const struct pe *pe)
{
    return pe->counts.committed + pe->uncommitted + pe->counts.rolled_back;
}
