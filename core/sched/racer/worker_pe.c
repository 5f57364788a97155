#include "sched/racer/worker_pe.h"

#include "base/memory.h"

#include <stdlib.h>

enum { LOAN_BLOCKS = 16 };

/* Its message follows it, padded to a multiple of 8. */
struct parcel {
    double now;
    struct sent *sent;
    ebb_id to;
    size_t size;
    struct key key;
};

static struct branch *branch_of(struct pe *pe)
{
    return (struct branch *)pe;
}

static void fill(struct stock *stock, struct pool *pool, size_t block_size, size_t count)
{
    while (stock->count < count)
        stock->blocks[stock->count++] = pool_take_spare(pool, block_size);
}

static void empty(struct stock *stock, struct pool *pool, size_t block_size, size_t count)
{
    for (count = MIN(count, stock->count); count; count--)
        pool_add_spare(pool, stock->blocks[--stock->count], block_size);
}

static void borrow(struct pool *pool, size_t block_size)
{
    struct branch *branch = branch_of((struct pe *)((char *)pool - offsetof(struct pe, pool)));
    struct pool *lender = &branch->trunk->pool;
    if (block_size > POOL_SMALL) {
        monitor_enter(branch->monitor);
        pool_add_spare(pool, pool_take_spare(lender, block_size), block_size);
        monitor_leave(branch->monitor);
        return;
    }
    struct stock **stock = &branch->stocks[block_size / POOL_GRAIN - 1];
    if (!*stock)
        *stock = must_allocate_zeroed(1, sizeof **stock);
    if (!(*stock)->count) {
        monitor_enter(branch->monitor);
        fill(*stock, lender, block_size, LOAN_BLOCKS);
        monitor_leave(branch->monitor);
    }
    empty(*stock, pool, block_size, LOAN_BLOCKS);
}

static void restock(struct branch *branch)
{
    for (size_t i = 0; i < COUNT_OF(branch->stocks); i++) {
        struct stock *stock = branch->stocks[i];
        const size_t block_size = (i + 1) * POOL_GRAIN;
        if (!stock)
            continue;
        /* The trunk will soon commit what the branch has written in the blocks that are gone. */
        for (size_t gone = stock->count + LOAN_BLOCKS; gone < STOCK_BLOCKS; gone++)
            if (stock->blocks[gone])
                prefetch_to_write(stock->blocks[gone]);
        fill(stock, &branch->trunk->pool, block_size, STOCK_BLOCKS);
    }
}

void branch_open(struct branch *branch, struct pe *trunk, struct monitor *monitor)
{
    *branch = (struct branch){.pe = *trunk, .trunk = trunk, .monitor = monitor};
    struct pe *pe = &branch->pe;
    pe->is_branch = true;
    pe->running.pe = pe;
    pe->pool = (struct pool){.refill = borrow};
    queue_init(&pe->queue, false, &pe->order, &pe->pool);
    pe->tallies = (struct tallies){0};
    pe->output.scratch = (struct buffer){0};
    /* The close look is where a send to another rank is held back. */
    if (pe->net->ranks > 1)
        pe->unchecked_ids = 0;
}

void branch_close(struct branch *branch)
{
    struct pe *pe = &branch->pe;
    struct buffer *packed = &pe->output.scratch;
    buffer_clear(packed);
    tallies_pack(&pe->tallies, packed);
    tallies_absorb(&branch->trunk->tallies, packed->bytes, packed->size);
    tallies_destroy(&pe->tallies);
    for (size_t i = 0; i < COUNT_OF(branch->stocks); i++) {
        if (branch->stocks[i])
            empty(branch->stocks[i], &pe->pool, (i + 1) * POOL_GRAIN, STOCK_BLOCKS);
        free(branch->stocks[i]);
    }
    pool_give_spares(&pe->pool, &branch->trunk->pool);
    buffer_destroy(packed);
    buffer_destroy(&branch->parcels);
}

void branch_update(struct branch *branch)
{
    struct pe *pe = &branch->pe;
    const struct pe *trunk = branch->trunk;
    pe->kps = trunk->kps;
    pe->kp_tables = trunk->kp_tables;
    /* From these, state saving works out how often to take a snapshot. */
    pe->counts = trunk->counts;
    pe->counts.past_end = 0;
    pe->stopwatch = trunk->stopwatch;
    restock(branch);
}

void branch_start(struct branch *branch)
{
    branch->pe.pool.used = branch->used_before = branch->trunk->pool.used;
}

void branch_merge(struct branch *branch, struct buffer *parcels)
{
    struct pe *pe = &branch->pe, *trunk = branch->trunk;
    for (struct key *key; (key = queue_peek(&pe->queue));) {
        queue_remove(&pe->queue, key);
        queue_insert(&trunk->queue, key);
    }
    trunk->pool.used += pe->pool.used - branch->used_before;
    trunk->counts.past_end += pe->counts.past_end;
    pe->counts.past_end = 0;
    if (branch->parcels.size) {
        buffer_append(parcels, branch->parcels.bytes, branch->parcels.size);
        buffer_clear(&branch->parcels);
    }
}

void branch_hold_parcel(ebb_lp *sender, ebb_id to, const struct key *key, const void *message,
                        size_t size, struct sent *sent)
{
    struct parcel *parcel =
        buffer_extend(&branch_of(sender->pe)->parcels, sizeof *parcel + round_up(size, 8));
    *parcel = (struct parcel){sender->now, sent, to, size, *key};
    message_copy(parcel + 1, message, size);
}

void branch_post_parcels(struct pe *trunk, struct buffer *parcels)
{
    for (size_t at = 0; at < parcels->size;) {
        const struct parcel *parcel = (const struct parcel *)(parcels->bytes + at);
        const ebb_lp sender = {.pe = trunk, .now = parcel->now, .record = &(struct record){0}};
        *parcel->sent = channel_send(&sender, parcel->to, &parcel->key, parcel + 1, parcel->size);
        at += sizeof *parcel + round_up(parcel->size, 8);
    }
    buffer_clear(parcels);
}
