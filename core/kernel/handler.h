/* handler.h: what a handler's ebb_lp is: the LP, together with what the kernel is doing with it. */
#pragma once

#include "base/buffer.h"
#include "kernel/record.h"
#include "placement/lp_table.h"
#include "random/generator.h"

enum handler {
    HANDLER_FORWARD,
    HANDLER_VISIT, /* init, or a visit in a pause */
    HANDLER_COAST, /* a forward handler run again, only to rebuild the state */
    HANDLER_REVERSE,
    HANDLER_COMMIT,
    HANDLER_FINISH,
    HANDLER_PACK,
    HANDLER_UNPACK,
    HANDLER_STAND_IN
};

struct ebb_lp {
    struct generator generator;
    struct pe *pe;
    struct lp *data;
    const void *shared;
    double now;
    const struct key *key; /* orders what the handler does; an event's own, if there is one */
    struct record *record; /* NULL unless the handler may be undone */
    enum handler handler;
    int32_t priority;    /* of its later sends; beside `handler`, so that one store sets both */
    struct guard *guard; /* NULL unless the handler can be left; see services/guard.h */
    struct ebb_runtime_thread *thread;
    /* Zeroed for each call of a handler. */
    struct handler_call {
        size_t overdraft;           /* bytes that it has taken with memory already over its cap */
        struct replay_entry *entry; /* that it makes, or coasts through */
        uint32_t logged;            /* bytes of write log */
        uint32_t watchdog_ticks;
        bool has_allocated;     /* with malloc */
        bool has_lent_block;    /* see alloc_note_foreign_store */
        uint8_t foreign_stores; /* that are yet to be looked at */
        bool can_be_left_anywhere, replays_left_event;
    } call;
    uint32_t spare_bits; /* for ebb_bits where there is no event */
};

ALWAYS_INLINE void handler_enter(ebb_lp *lp, struct lp *data, enum handler handler,
                                 const struct key *key, struct record *record)
{
    generator_attach(&lp->generator, &data->random, data->id);
    lp->data = data;
    lp->now = key->time;
    lp->key = key;
    lp->record = record;
    lp->handler = handler;
    lp->priority = 0;
    lp->call = (struct handler_call){0};
}

/* The event whose handler is running, or NULL. */
struct event *handler_event(const ebb_lp *lp);
/* For what cannot be undone. Returns true if the handler may go ahead. If not, its event is taken
 * back when the handler returns, and runs again once it is sure to commit. */
bool handler_require_safe(ebb_lp *lp);
/* Fails the LP for making a call that its present handler may not make. */
void handler_forbid_call(ebb_lp *lp, const char *call);
/* For a call that changes what the LP owns or will receive. Returns false if it is to do nothing:
 * after handler_forbid_call, or in coasting, since it has had its effect already. */
bool handler_may_act(ebb_lp *lp, const char *call);
/* The same for a call that prints or counts, which more handlers may make. */
bool handler_may_report(ebb_lp *lp, const char *call);
/* Starts the text of an error with the LP and the time. NULL if there is none to write. */
struct buffer *handler_start_error(ebb_lp *lp);
/* The same for one of the PE's warnings. Speculation alone draws none. */
struct buffer *handler_start_warning(ebb_lp *lp, int warning);
/* As in "server LP 3 at time 1.5". */
void handler_describe(const ebb_lp *lp, struct buffer *text);
