/* remote_index.h: finds a received event by its number on the channel, for an anti-message.
 * There is an entry for each packet. It retires when the packet's send times are below GVT, in
 * any order, so neither a far event nor a far sender pins the rest. Zeroed, there are none. */
#pragma once

#include "kernel/event.h"

struct packet_events {
    uint64_t first; /* the number of events[0]; rises through the array */
    double latest_send;
    struct event **events;
    size_t capacity;
};

struct remote_index {
    struct packet_events *all;
    size_t count, capacity;
};

/* Returns where to note the next packet's events, of which there are at most `capacity`. */
struct event **remote_index_open(struct remote_index *remote_index, struct pool *pool,
                                 struct packet_events packet_events, double gvt);
struct event *remote_index_find(const struct remote_index *remote_index, uint64_t sequence);
void remote_index_clear(struct remote_index *remote_index, struct pool *pool);
