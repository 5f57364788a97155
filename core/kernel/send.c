#include "kernel/send.h"

#include "base/format.h"
#include "kernel/rollback.h"

#include <inttypes.h>
#include <math.h>

struct sent_effect {
    struct effect effect;
    struct sent sent;
};

static void undo_send(struct pe *pe, const struct record *record, struct effect *effect)
{
    cancel_sent(pe, record, ((struct sent_effect *)effect)->sent);
}

static const struct effect_kind SENT_EFFECT = {sizeof(struct sent_effect), .undo = undo_send};

ALWAYS_INLINE void note_send(struct pe *pe, struct record *record, struct sent sent)
{
    if (!record)
        return;
    if (record->first_sent.rank == SENT_NOTHING) {
        record->first_sent = sent;
        return;
    }
    struct sent_effect *effect = record_add_effect(record, &pe->pool, &SENT_EFFECT, sizeof *effect);
    effect->sent = sent;
}

static COLD void fail_between_groups(ebb_lp *lp, ebb_id to, double delay)
{
    ebb_fail(lp,
             "sent to LP %" PRIu64 " of another group with delay %s, below the group lookahead "
             "of %s; lengthen the delay, or lower that lookahead",
             to, format_real(delay).text, format_real(lp->pe->group_lookahead).text);
}

static bool check_delay(ebb_lp *lp, ebb_id to, double delay)
{
    struct pe *pe = lp->pe;
    /* Tested this way round so that NaN fails too. */
    if (!(delay >= 0)) {
        ebb_fail(lp, "sent to LP %" PRIu64 " with delay %s; a delay must be zero or more", to,
                 format_real(delay).text);
        return false;
    }
    if (to == ebb_self(lp))
        return true;
    if (delay < pe->lookahead) {
        ebb_fail(lp,
                 "sent to LP %" PRIu64 " with delay %s, below the lookahead of %s; "
                 "lengthen the delay, or lower the lookahead",
                 to, format_real(delay).text, format_real(pe->lookahead).text);
        return false;
    }
    if (delay < pe->group_lookahead &&
        mapping_group(&pe->mapping, to) != mapping_group(&pe->mapping, ebb_self(lp))) {
        fail_between_groups(lp, to, delay);
        return false;
    }
    pe->smallest_delay = MIN(pe->smallest_delay, delay);
    return true;
}

bool send_check_memory(ebb_lp *lp, size_t bytes)
{
    struct pe *pe = lp->pe;
    if (pe_memory(pe) + bytes <= pe->memory_cap)
        return true;
    lp->overdraft += bytes;
    if (lp->handler == HANDLER_FORWARD && lp->overdraft <= pe->overdraft_limit)
        return true;
    struct buffer *text = handler_require_safe(lp) ? pe_fail(pe, lp->key) : NULL;
    if (text)
        pe_describe_shortage(pe, text);
    return false;
}

static bool check_send(ebb_lp *lp, ebb_id to, double delay, const void *message, size_t size)
{
    const ebb_id total = lp->pe->lp_table.total;
    if (to >= total)
        ebb_fail(lp, "sent to LP %" PRIu64 ", but the ids run from 0 to %" PRIu64, to, total - 1);
    else if (size > MESSAGE_LIMIT)
        ebb_fail(lp, "sent a message of %zu bytes; the limit is %d", size, MESSAGE_LIMIT);
    else if (size && !message)
        ebb_fail(lp, "sent a message of %zu bytes from a NULL pointer", size);
    else if (check_delay(lp, to, delay) && send_check_memory(lp, event_bytes(size))) {
        call_log_add(lp->pe->call_log, (struct logged_call){CALL_SEND, to, delay, size}, message);
        return true;
    }
    return false;
}

/* What nearly every send is, and what check_send would let pass with nothing to note. */
ALWAYS_INLINE bool is_plain(const ebb_lp *lp, ebb_id to, double delay, const void *message,
                            size_t size)
{
    const struct pe *pe = lp->pe;
    return lp->handler <= HANDLER_VISIT && to < pe->fast_send_limit &&
           (!size || (size <= MESSAGE_LIMIT && message)) && pe->pool.used <= pe->memory_cap &&
           (delay >= pe->smallest_delay || (to == lp->data->id && delay >= 0));
}

static COLD void fail_endless_chain(ebb_lp *lp)
{
    ebb_fail(lp,
             "a chain of zero-delay events has reached %s links, so it looks like an endless "
             "loop; give one send in the loop a delay that changes the time",
             format_count(DEPTH_LIMIT).text);
}

/* Returns false if the chain of zero delays has grown too long. */
ALWAYS_INLINE bool make_key(ebb_lp *lp, double delay, struct key *key)
{
    *key =
        (struct key){.time = lp->now + delay, .origin = lp->data->id, .count = ++lp->data->sends};
    if (key->time == lp->now) {
        const uint64_t depth = key_depth(lp->key) + 1;
        if (unlikely(depth == DEPTH_LIMIT)) {
            fail_endless_chain(lp);
            return false;
        }
        key->origin |= depth << ID_BITS;
    }
    return true;
}

ALWAYS_INLINE struct event *send_here(ebb_lp *lp, struct lp *receiver, struct key key,
                                      const void *message, size_t size)
{
    struct pe *pe = lp->pe;
    struct event *event = event_create(&pe->pool, receiver, key, message, size);
    note_send(pe, lp->record, (struct sent){.rank = SENT_HERE, .event = event});
    queue_insert(&pe->queue, &event->key);
    return event;
}

/* The record itself may move before the send is posted, so it is noted in an effect. */
static NOINLINE void defer_send(ebb_lp *lp, ebb_id to, const struct key *key, const void *message,
                                size_t size)
{
    struct sent_effect *effect =
        record_add_effect(lp->record, &lp->pe->pool, &SENT_EFFECT, sizeof *effect);
    lp->pe->defer_send(lp, to, key, message, size, &effect->sent);
}

/* A send in check mode's dry run goes no further than the call log. */
static NOINLINE bool may_send(ebb_lp *lp, ebb_id to, double delay, const void *message, size_t size)
{
    return handler_may_act(lp, "ebb_send") && check_send(lp, to, delay, message, size) &&
           !lp->pe->call_log;
}

void ebb_send(ebb_lp *lp, ebb_id to, double delay, const void *message, size_t size)
{
    struct key key;
    if ((unlikely(!is_plain(lp, to, delay, message, size)) &&
         !may_send(lp, to, delay, message, size)) ||
        !make_key(lp, delay, &key))
        return;
    struct pe *pe = lp->pe;
    struct lp *receiver = lp_table_find(&pe->lp_table, to);
    if (unlikely(key.time >= pe->dropped_from)) {
        pe->counts.past_end++;
        note_send(pe, lp->record, (struct sent){.rank = SENT_PAST_END});
    } else if (receiver) {
        send_here(lp, receiver, key, message, size);
    } else if (unlikely(delay < pe->group_lookahead)) {
        fail_between_groups(lp, to, delay);
    } else if (unlikely(pe->defer_send)) {
        defer_send(lp, to, &key, message, size);
    } else {
        note_send(pe, lp->record, channel_send(lp, to, &key, message, size));
    }
}

struct event *send_to_self(ebb_lp *lp, double delay, const void *message, size_t size)
{
    const ebb_id self = lp->data->id;
    struct key key;
    if ((!is_plain(lp, self, delay, message, size) &&
         !check_send(lp, self, delay, message, size)) ||
        !make_key(lp, delay, &key) || isinf(key.time))
        return NULL;
    return send_here(lp, lp->data, key, message, size);
}
