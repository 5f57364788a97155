/* event.h: an event and its message, in one block. Up to 16 bytes of message fit in its first
 * cache line. It goes one way: send, (net), queue, execute, history, commit, pool. */
#pragma once

#include "base/pool.h"
#include "queue/key.h"

enum { MESSAGE_LIMIT = 1 << 30 };

enum event_status {
    EVENT_PENDING,
    EVENT_EXECUTED,
    EVENT_DEAD,      /* cancelled; the queue drops it when it surfaces */
    EVENT_WITHDRAWN, /* a timer taken back by an event that may yet be undone */
    EVENT_PARKED     /* the same, after it has surfaced and left the queue */
};

struct event {
    struct lp *receiver;
    uint32_t bits;  /* the model's */
    uint32_t timer; /* its number plus 1; 0 for any other event */
    uint32_t size;  /* of the message */
    uint8_t status;
    bool remote;
    bool must_be_safe; /* its handler did what cannot be undone, so it must not run early */
    struct key key;
    _Alignas(16) unsigned char message[];
};

_Static_assert(offsetof(struct event, message) == offsetof(struct event, key) + sizeof(struct key),
               "an order's extra bytes must follow the key");

static inline struct event *event_of(struct key *key)
{
    return (struct event *)((char *)key - offsetof(struct event, key));
}

/* In half cache lines, and at least a whole one. */
static inline size_t event_bytes(size_t message_size)
{
    return round_up(sizeof(struct event) + message_size, CACHE_LINE / 2);
}

ALWAYS_INLINE void message_copy(void *to, const void *from, size_t size)
{
    /* Two copies of a fixed size, which may overlap, beat a call for the usual small message. */
    if (size >= 8 && size <= 16) {
        memcpy(to, from, 8);
        memcpy((char *)to + size - 8, (const char *)from + size - 8, 8);
    } else if (size) {
        memcpy(to, from, size);
    }
}

ALWAYS_INLINE struct event *event_create(struct pool *pool, struct lp *receiver, struct key key,
                                         const void *message, size_t size)
{
    struct event *event = pool_allocate(pool, event_bytes(size));
    event->receiver = receiver;
    event->bits = event->timer = 0;
    event->size = (uint32_t)size;
    event->status = EVENT_PENDING;
    event->remote = event->must_be_safe = false;
    event->key.time = key.time;
    event->key.origin = key.origin;
    event->key.count = key.count;
    message_copy(event->message, message, size);
    return event;
}

ALWAYS_INLINE void event_free(struct pool *pool, struct event *event)
{
    pool_free(pool, event, event_bytes(event->size));
}
