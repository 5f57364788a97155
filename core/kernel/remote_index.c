#include "kernel/remote_index.h"

#include <assert.h>
#include <math.h>

static void retire(struct remote_index *remote_index, struct pool *pool, double gvt)
{
    size_t kept = 0;
    for (size_t i = 0; i < remote_index->count; i++) {
        const struct packet_events packet_events = remote_index->all[i];
        if (packet_events.latest_send < gvt)
            pool_free(pool, packet_events.events, packet_events.capacity * sizeof(struct event *));
        else
            remote_index->all[kept++] = packet_events;
    }
    remote_index->count = kept;
}

static void set_capacity(struct remote_index *remote_index, struct pool *pool, size_t capacity)
{
    remote_index->all =
        pool_resize(pool, remote_index->all, remote_index->capacity * sizeof(struct packet_events),
                    capacity * sizeof(struct packet_events));
    remote_index->capacity = capacity;
}

struct event **remote_index_open(struct remote_index *remote_index, struct pool *pool,
                                 struct packet_events packet_events, double gvt)
{
    if (remote_index->count == remote_index->capacity) {
        retire(remote_index, pool, gvt);
        set_capacity(remote_index, pool, 2 * remote_index->count + 8);
    }
    packet_events.events = pool_allocate(pool, packet_events.capacity * sizeof(struct event *));
    remote_index->all[remote_index->count++] = packet_events;
    return packet_events.events;
}

struct event *remote_index_find(const struct remote_index *remote_index, uint64_t sequence)
{
    size_t low = 0, high = remote_index->count;
    while (high - low > 1) {
        const size_t middle = (low + high) / 2;
        if (remote_index->all[middle].first <= sequence)
            low = middle;
        else
            high = middle;
    }
    assert(low < high && sequence - remote_index->all[low].first < remote_index->all[low].capacity);
    return remote_index->all[low].events[sequence - remote_index->all[low].first];
}

void remote_index_clear(struct remote_index *remote_index, struct pool *pool)
{
    retire(remote_index, pool, INFINITY);
    set_capacity(remote_index, pool, 0);
}
