#include "kernel/remote_index.h"

#include <assert.h>
#include <math.h>

static void retire(struct receipts *receipts, struct pool *pool, double gvt)
{
    size_t kept = 0;
    for (size_t i = 0; i < receipts->count; i++) {
        const struct receipt receipt = receipts->all[i];
        if (receipt.latest_send < gvt)
            pool_free(pool, receipt.events, receipt.capacity * sizeof(struct event *));
        else
            receipts->all[kept++] = receipt;
    }
    receipts->count = kept;
}

static void set_capacity(struct receipts *receipts, struct pool *pool, size_t capacity)
{
    receipts->all = pool_resize(pool, receipts->all, receipts->capacity * sizeof(struct receipt),
                                capacity * sizeof(struct receipt));
    receipts->capacity = capacity;
}

struct event **receipts_open(struct receipts *receipts, struct pool *pool, struct receipt receipt,
                             double gvt)
{
    if (receipts->count == receipts->capacity) {
        retire(receipts, pool, gvt);
        set_capacity(receipts, pool, 2 * receipts->count + 8);
    }
    receipt.events = pool_allocate(pool, receipt.capacity * sizeof(struct event *));
    receipts->all[receipts->count++] = receipt;
    return receipt.events;
}

struct event *receipts_find(const struct receipts *receipts, uint64_t sequence)
{
    size_t low = 0, high = receipts->count;
    while (high - low > 1) {
        const size_t middle = (low + high) / 2;
        if (receipts->all[middle].first <= sequence)
            low = middle;
        else
            high = middle;
    }
    assert(low < high && sequence - receipts->all[low].first < receipts->all[low].capacity);
    return receipts->all[low].events[sequence - receipts->all[low].first];
}

void receipts_clear(struct receipts *receipts, struct pool *pool)
{
    retire(receipts, pool, INFINITY);
    set_capacity(receipts, pool, 0);
}
