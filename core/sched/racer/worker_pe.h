/* worker_pe.h: a thread's own copy of a PE, the trunk. A handler that runs on a record reaches only
 * its LP, its KP's tables and its PE, so on a branch it needs no lock. What it sends waits on the
 * branch until the trunk takes it over. The trunk alone undoes and commits.
 * Invariant: a branch's pool owns no memory; it borrows blocks from the trunk's. */
#pragma once

#include "sched/racer/monitor.h"
#include "kernel/pe.h"

enum { STOCK_BLOCKS = 256 };

/* Free blocks of one size, set aside for a branch. They were last touched by the trunk's core, so
 * following a list of them would cost a cache miss each, while from an array the misses overlap. */
struct stock {
    void *blocks[STOCK_BLOCKS];
    size_t count;
};

struct branch {
    _Alignas(CACHE_LINE) struct pe pe;
    struct pe *trunk;
    struct monitor *monitor; /* guards the trunk while branches run */
    size_t used_before;      /* of the trunk's pool, when the branch last looked */
    struct buffer parcels;   /* its sends to other ranks */
    struct stock *stocks[POOL_SMALL / POOL_GRAIN]; /* for each small size that it has needed */
};

/* A branch lasts from one pause to the next. No record that was made on it may commit once it is
 * closed. */
void branch_open(struct branch *branch, struct pe *trunk, struct monitor *monitor);
void branch_close(struct branch *branch);
/* While no branch runs, after the trunk has been at work. */
void branch_update(struct branch *branch);

/* In the monitor: before some handlers run, and after. The second moves their events to the
 * trunk's queue, and adds their sends to other ranks to `parcels`. */
void branch_start(struct branch *branch);
void branch_merge(struct branch *branch, struct buffer *parcels);

/* For ebb_send, since only one thread may use the network. `sent` is filled in at posting. */
void branch_hold_parcel(ebb_lp *sender, ebb_id to, const struct key *key, const void *message,
                        size_t size, struct sent *sent);
/* Puts the sends on their channels. It must be done before the trunk undoes anything. */
void branch_post_parcels(struct pe *trunk, struct buffer *parcels);
