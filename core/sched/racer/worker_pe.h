/* worker_pe.h: a thread's own copy of the main PE. A handler that runs on a record reaches only
 * its LP, its KP's shard and its PE, so on a worker PE it needs no lock. What it sends waits on the
 * worker PE until the main PE takes it over. The main PE alone undoes and commits.
 * Invariant: a worker PE's pool owns no memory; it borrows blocks from the main PE's. */
#pragma once

#include "sched/racer/monitor.h"
#include "services/services.h"

enum { CACHE_BLOCKS = 256 };

/* Free blocks of one size, set aside for a worker PE. They were last touched by the main PE's core,
 * so following a list of them would cost a cache miss each, while from an array the misses overlap.
 */
struct block_cache {
    void *blocks[CACHE_BLOCKS];
    size_t count;
};

struct worker_pe {
    _Alignas(CACHE_LINE) struct pe pe;
    struct services services;
    struct pe *main_pe;
    struct monitor *monitor;      /* guards the main PE while workers run */
    size_t used_before;           /* of the main PE's pool, when the worker PE last looked */
    struct buffer deferred_sends; /* its sends to other ranks */
    struct block_cache
        *block_caches[POOL_SMALL / POOL_GRAIN]; /* for each small size that it has needed */
};

/* A worker PE lasts from one pause to the next. No record that was made on it may commit once it is
 * closed. */
void worker_pe_open(struct worker_pe *worker, struct pe *main_pe, struct monitor *monitor);
void worker_pe_close(struct worker_pe *worker);
/* While no worker PE runs, after the main PE has been at work. */
void worker_pe_update(struct worker_pe *worker);

/* In the monitor: before some handlers run, and after. The second moves their events to the
 * main PE's queue, and adds their sends to other ranks to `deferred_sends`. */
void worker_pe_start(struct worker_pe *worker);
void worker_pe_merge(struct worker_pe *worker, struct buffer *deferred_sends);

/* Puts the sends on their channels. It must be done before the main PE undoes anything. */
void worker_pe_post_sends(struct pe *main_pe, struct buffer *deferred_sends);
