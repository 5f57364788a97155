/* remote_index.h: finds a received event by its number on the channel, for an anti-message.
 * There is a receipt for each packet. It retires when the packet's send times are below GVT, in
 * any order, so neither a far event nor a far sender pins the rest. Zeroed, there are none. */
#pragma once

#include "kernel/event.h"

struct receipt {
    uint64_t first; /* the number of events[0]; rises through the array */
    double latest_send;
    struct event **events;
    size_t capacity;
};

struct receipts {
    struct receipt *all;
    size_t count, capacity;
};

/* Returns where to note the next packet's events, of which there are at most `capacity`. */
struct event **receipts_open(struct receipts *receipts, struct pool *pool, struct receipt receipt,
                             double gvt);
struct event *receipts_find(const struct receipts *receipts, uint64_t sequence);
void receipts_clear(struct receipts *receipts, struct pool *pool);
