#include "kernel/send.h"

#include "base/format.h"
#include "kernel/rollback.h"
#include "kernel/safe_bound.h"

#include <inttypes.h>
#include <math.h>

/* A delay that moves the time by this many units in the last place is off by less than 1%. */
enum { PRECISE_STEP = 64 };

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
        ebb_fail(lp, "sent to LP %" PRIu64 " with delay %s, below the lookahead of %s; %s", to,
                 format_real(delay).text, format_real(pe->lookahead).text,
                 delay > 0 && lp->now + delay >= earliest_arrival(lp->now, pe->lookahead)
                     ? "to aim at a time, use ebb_send_at, which allows for rounding"
                     : "lengthen the delay, or lower the lookahead");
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
    lp->call.overdraft += bytes;
    if (lp->handler == HANDLER_FORWARD && lp->call.overdraft <= pe->overdraft_limit)
        return true;
    /* Other ranks may have visited later LPs already. What those sent must fit by itself. */
    if (lp->handler == HANDLER_VISIT && pe->net->ranks > 1 &&
        (pe_memory(pe) + bytes) / 2 <= pe->memory_cap)
        return true;
    struct buffer *text = handler_require_safe(lp) ? pe_fail(pe, lp->key) : NULL;
    if (text)
        pe_describe_shortage(pe, text);
    return false;
}

/* The send that crosses the cap goes through, so that the usual one need not look at its size. */
ALWAYS_INLINE bool is_under_cap(const struct pe *pe)
{
    return pe->pool.used <= pe->memory_cap;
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
    else if (check_delay(lp, to, delay) &&
             (is_under_cap(lp->pe) || send_check_memory(lp, event_bytes(size)))) {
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
    /* With no priority. As one word, the two take one comparison. */
    const uint64_t mode = (uint64_t)(uint32_t)lp->priority << 32 | lp->handler;
    return mode <= HANDLER_VISIT && to < pe->fast_send_limit &&
           (!size || (size <= MESSAGE_LIMIT && message)) && is_under_cap(pe) &&
           (delay >= pe->smallest_delay || (to == lp->data->id && delay >= 0));
}

static COLD void fail_endless_chain(ebb_lp *lp)
{
    ebb_fail(lp,
             "a chain of zero-delay events has reached %s links, so it looks like an endless "
             "loop; give one send in the loop a delay that changes the time",
             format_count(DEPTH_LIMIT).text);
}

static COLD void warn_of_rounding(ebb_lp *lp, double delay)
{
    const double rounded = lp->now + delay - lp->now;
    struct buffer *text =
        fabs(rounded - delay) > delay / 100 ? handler_start_warning(lp, WARNING_ROUNDING) : NULL;
    if (text)
        buffer_printf(text,
                      "a delay of %s became %s, because times this large are %s apart; "
                      "start the clock nearer to 0, or use longer delays",
                      format_real(delay).text, format_real(rounded).text,
                      format_real(nextafter(lp->now, INFINITY) - lp->now).text);
}

/* Whether `time` is now, or so near that rounding may have spoilt the delay. */
ALWAYS_INLINE bool is_close(const ebb_lp *lp, double time)
{
    return bits_of(time) - bits_of(lp->now) < PRECISE_STEP;
}

ALWAYS_INLINE struct key next_key(ebb_lp *lp, double time)
{
    return (struct key){.time = time, .origin = lp->data->id, .count = ++lp->data->sends};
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

/* The key comes in pieces. If route gave its address away, the compiler would build it in memory
 * for every send, and the processor stalls on reading it back whole. */
static NOINLINE void send_away(ebb_lp *lp, ebb_id to, double time, uint64_t origin, uint64_t count,
                               const void *message, size_t size)
{
    struct pe *pe = lp->pe;
    const struct key key = {time, origin, count};
    if (likely(!pe->defer_send)) {
        note_send(pe, lp->record, channel_send(lp, to, &key, message, size));
        return;
    }
    /* The record itself may move before the send is posted, so it is noted in an effect. */
    struct sent_effect *effect =
        record_add_effect(lp->record, &pe->pool, &SENT_EFFECT, sizeof *effect);
    pe->defer_send(lp, to, &key, message, size, &effect->sent);
}

/* Returns the event if it is a timer. That is stored even past the end, as it can be cancelled. */
ALWAYS_INLINE struct event *route(ebb_lp *lp, ebb_id to, struct key key, double delay,
                                  const void *message, size_t size, bool timer)
{
    if (timer)
        return isinf(key.time) ? NULL : send_here(lp, lp->data, key, message, size);
    struct pe *pe = lp->pe;
    struct lp *receiver = lp_table_find(&pe->lp_table, to);
    if (unlikely(key.time >= pe->dropped_from)) {
        pe->counts.past_end++;
        note_send(pe, lp->record, (struct sent){.rank = SENT_PAST_END});
    } else if (receiver) {
        send_here(lp, receiver, key, message, size);
    } else if (unlikely(delay < pe->group_lookahead)) {
        fail_between_groups(lp, to, delay);
    } else {
        send_away(lp, to, key.time, key.origin, key.count, message, size);
    }
    return NULL;
}

/* For a zero delay where the event or its cause has a priority. */
static NOINLINE struct event *route_after_cause(ebb_lp *lp, ebb_id to, struct key key, double delay,
                                                const void *message, size_t size, bool timer)
{
    struct place places[MOST_PLACES];
    const size_t extra = key_follow(&key, lp->key, places, size % DEPTH_LIMIT) * sizeof *places;
    if (extra && size >= DEPTH_LIMIT) {
        ebb_fail(lp,
                 "sent %zu bytes with no delay and a lower priority than this event's; "
                 "such a message must be smaller than 16 MiB",
                 size);
        return NULL;
    }
    struct pool *pool = &lp->pe->pool;
    unsigned char *both = pool_allocate(pool, event_bytes(size + extra));
    message_copy(both, message, size);
    memcpy(both + size, places, extra);
    struct event *event = route(lp, to, key, delay, both, size + extra, timer);
    pool_free(pool, both, event_bytes(size + extra));
    return event;
}

/* For any send that has passed its checks. */
ALWAYS_INLINE struct event *send_checked(ebb_lp *lp, ebb_id to, double time, double delay,
                                         const void *message, size_t size, bool timer)
{
    struct key key = next_key(lp, time);
    key.count |= (uint64_t)lp->priority << PRIORITY_SHIFT;
    if (time == lp->now) {
        const bool plain = key_is_plain(&key) && key_is_plain(lp->key);
        const uint64_t depth = (plain ? lp->key->origin >> ID_BITS : key_depth(lp->key)) + 1;
        if (unlikely(depth == DEPTH_LIMIT)) {
            fail_endless_chain(lp);
            return NULL;
        }
        if (unlikely(!plain))
            return route_after_cause(lp, to, key, delay, message, size, timer);
        key.origin |= depth << ID_BITS;
    }
    return route(lp, to, key, delay, message, size, timer);
}

/* A send in check mode's dry run goes no further than the call log. */
ALWAYS_INLINE bool may_send(ebb_lp *lp, ebb_id to, double delay, const void *message, size_t size,
                            const char *call)
{
    return is_plain(lp, to, delay, message, size) ||
           (handler_may_act(lp, call) && check_send(lp, to, delay, message, size) &&
            !lp->pe->call_log);
}

ALWAYS_INLINE double time_after(ebb_lp *lp, double delay)
{
    const double time = lp->now + delay;
    if (unlikely(delay > 0 && is_close(lp, time)))
        warn_of_rounding(lp, delay);
    return time;
}

static NOINLINE void send_with_care(ebb_lp *lp, ebb_id to, double delay, const void *message,
                                    size_t size)
{
    if (may_send(lp, to, delay, message, size, "ebb_send"))
        send_checked(lp, to, time_after(lp, delay), delay, message, size, false);
}

void ebb_send(ebb_lp *lp, ebb_id to, double delay, const void *message, size_t size)
{
    const double time = lp->now + delay;
    if (likely(is_plain(lp, to, delay, message, size) && !is_close(lp, time)))
        route(lp, to, next_key(lp, time), delay, message, size, false);
    else
        send_with_care(lp, to, delay, message, size);
}

/* The delay by which a send at `time` is judged. Rounding may leave it just short of a lookahead,
 * and it then counts as that lookahead. */
static double delay_until(const ebb_lp *lp, double time)
{
    const struct pe *pe = lp->pe;
    const double delay = time - lp->now;
    if (time >= earliest_arrival(lp->now, pe->group_lookahead))
        return MAX(delay, pe->group_lookahead);
    return time >= earliest_arrival(lp->now, pe->lookahead) ? MAX(delay, pe->lookahead) : delay;
}

void ebb_send_at(ebb_lp *lp, ebb_id to, double time, const void *message, size_t size)
{
    /* Tested this way round so that NaN fails too. */
    if (!(time >= lp->now)) {
        if (handler_may_act(lp, __func__))
            ebb_fail(lp, "sent to LP %" PRIu64 " for time %s; that time must be now or later", to,
                     format_real(time).text);
        return;
    }
    const double delay = delay_until(lp, time);
    /* The queue sorts times by their bits, so -0 must become 0. */
    if (may_send(lp, to, delay, message, size, __func__))
        send_checked(lp, to, fabs(time), delay, message, size, false);
}

void ebb_set_priority(ebb_lp *lp, int priority)
{
    if (!handler_may_act(lp, __func__))
        return;
    if (priority < INT8_MIN || priority > INT8_MAX)
        ebb_fail(lp, "set a priority of %d; priorities run from %d to %d", priority, INT8_MIN,
                 INT8_MAX);
    else
        lp->priority = priority;
}

struct event *send_to_self(ebb_lp *lp, double delay, const void *message, size_t size)
{
    const ebb_id self = lp->data->id;
    if (!is_plain(lp, self, delay, message, size) && !check_send(lp, self, delay, message, size))
        return NULL;
    return send_checked(lp, self, time_after(lp, delay), delay, message, size, true);
}
