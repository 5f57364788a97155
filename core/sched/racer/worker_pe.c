#include "sched/racer/worker_pe.h"

#include "base/memory.h"

#include <stdlib.h>

enum { LOAN_BLOCKS = 16 };

/* Its message follows it, padded to a multiple of 8. */
struct deferred_send {
    double now;
    struct sent *sent;
    ebb_id to;
    size_t size;
    struct key key;
};

static struct worker_pe *worker_pe_of(struct pe *pe)
{
    return (struct worker_pe *)pe;
}

static void fill(struct block_cache *cache, struct pool *pool, size_t block_size, size_t count)
{
    while (cache->count < count)
        cache->blocks[cache->count++] = pool_take_spare(pool, block_size);
}

static void empty(struct block_cache *cache, struct pool *pool, size_t block_size, size_t count)
{
    for (count = MIN(count, cache->count); count; count--)
        pool_add_spare(pool, cache->blocks[--cache->count], block_size);
}

static void borrow(struct pool *pool, size_t block_size)
{
    struct worker_pe *worker =
        worker_pe_of((struct pe *)((char *)pool - offsetof(struct pe, pool)));
    struct pool *lender = &worker->main_pe->pool;
    if (block_size > POOL_SMALL) {
        monitor_enter(worker->monitor);
        pool_add_spare(pool, pool_take_spare(lender, block_size), block_size);
        monitor_leave(worker->monitor);
        return;
    }
    struct block_cache **cache = &worker->block_caches[block_size / POOL_GRAIN - 1];
    if (!*cache)
        *cache = must_allocate_zeroed(1, sizeof **cache);
    if (!(*cache)->count) {
        monitor_enter(worker->monitor);
        fill(*cache, lender, block_size, LOAN_BLOCKS);
        monitor_leave(worker->monitor);
    }
    empty(*cache, pool, block_size, LOAN_BLOCKS);
}

static void refill_caches(struct worker_pe *worker)
{
    for (size_t i = 0; i < COUNT_OF(worker->block_caches); i++) {
        struct block_cache *cache = worker->block_caches[i];
        const size_t block_size = (i + 1) * POOL_GRAIN;
        if (!cache)
            continue;
        /* The main PE will soon commit what the worker PE has written in the blocks that are gone.
         */
        for (size_t gone = cache->count + LOAN_BLOCKS; gone < CACHE_BLOCKS; gone++)
            if (cache->blocks[gone])
                prefetch_to_write(cache->blocks[gone]);
        fill(cache, &worker->main_pe->pool, block_size, CACHE_BLOCKS);
    }
}

/* Only one thread may use the network. */
static void defer_send(ebb_lp *sender, ebb_id to, const struct key *key, const void *message,
                       size_t size, struct sent *sent)
{
    struct deferred_send *send =
        buffer_extend(&worker_pe_of(sender->pe)->deferred_sends, sizeof *send + round_up(size, 8));
    *send = (struct deferred_send){sender->now, sent, to, size, *key};
    message_copy(send + 1, message, size);
}

void worker_pe_open(struct worker_pe *worker, struct pe *main_pe, struct monitor *monitor)
{
    *worker = (struct worker_pe){.main_pe = main_pe, .monitor = monitor};
    struct pe *pe = &worker->pe;
    /* What a handler's calls read, none of which changes between two pauses. */
    *pe = (struct pe){
        .running = {.generator = main_pe->running.generator,
                    .pe = pe,
                    .shared = main_pe->running.shared},
        .lp_table = main_pe->lp_table,
        .mapping = main_pe->mapping,
        .order = main_pe->order,
        .fast_send_limit = main_pe->fast_send_limit,
        .lookahead = main_pe->lookahead,
        .group_lookahead = main_pe->group_lookahead,
        .stop_time = main_pe->stop_time,
        .smallest_delay = main_pe->smallest_delay,
        .dropped_from = main_pe->dropped_from,
        .memory_cap = main_pe->memory_cap,
        .overdraft_limit = main_pe->overdraft_limit,
        .pool.refill = borrow,
        .net = main_pe->net,
        .defer_send = defer_send,
    };
    queue_init(&pe->queue, false, &pe->order, &pe->pool);
    services_open_worker(&worker->services, pe, main_pe);
}

void worker_pe_close(struct worker_pe *worker)
{
    struct pe *pe = &worker->pe;
    services_close_worker(pe, worker->main_pe);
    worker->main_pe->must_roll_back = worker->main_pe->uncommitted > 0;
    for (size_t i = 0; i < COUNT_OF(worker->block_caches); i++) {
        if (worker->block_caches[i])
            empty(worker->block_caches[i], &pe->pool, (i + 1) * POOL_GRAIN, CACHE_BLOCKS);
        free(worker->block_caches[i]);
    }
    pool_give_spares(&pe->pool, &worker->main_pe->pool);

    buffer_destroy(&worker->deferred_sends);
}

void worker_pe_update(struct worker_pe *worker)
{
    struct pe *pe = &worker->pe;
    const struct pe *main_pe = worker->main_pe;
    pe->kps = main_pe->kps;
    pe->warned = main_pe->warned;
    pe->services->kp_shards = main_pe->services->kp_shards;
    /* From these, state saving works out how often to take a snapshot. */
    pe->counts = main_pe->counts;
    pe->counts.past_end = 0;
    pe->stopwatch = main_pe->stopwatch;
    refill_caches(worker);
}

void worker_pe_start(struct worker_pe *worker)
{
    worker->pe.pool.used = worker->used_before = worker->main_pe->pool.used;
}

void worker_pe_merge(struct worker_pe *worker, struct buffer *deferred_sends)
{
    struct pe *pe = &worker->pe, *main_pe = worker->main_pe;
    for (struct key *key; (key = queue_peek(&pe->queue));) {
        queue_remove(&pe->queue, key);
        queue_insert(&main_pe->queue, key);
    }
    main_pe->pool.used += pe->pool.used - worker->used_before;
    pool_take_over_large(&main_pe->pool, &pe->pool);
    main_pe->counts.past_end += pe->counts.past_end;
    pe->counts.past_end = 0;
    if (worker->deferred_sends.size) {
        buffer_append(deferred_sends, worker->deferred_sends.bytes, worker->deferred_sends.size);
        buffer_clear(&worker->deferred_sends);
    }
}

void worker_pe_post_sends(struct pe *main_pe, struct buffer *deferred_sends)
{
    for (size_t at = 0; at < deferred_sends->size;) {
        const struct deferred_send *send =
            (const struct deferred_send *)(deferred_sends->bytes + at);
        const ebb_lp sender = {.pe = main_pe, .now = send->now, .record = &(struct record){0}};
        *send->sent = channel_send(&sender, send->to, &send->key, send + 1, send->size);
        at += sizeof *send + round_up(send->size, 8);
    }
    buffer_clear(deferred_sends);
}
