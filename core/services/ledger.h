/* ledger.h: what one LP has beyond its state: its further random streams, its levels and, under
 * --per-lp, its own tallies. An LP has a ledger only once it uses one of these, and the ledger
 * holds only those that it has used. It depends on nothing but the LP's own history, and names
 * things by their hash, so it can move to any rank by itself. */
#pragma once

#include "base/codec.h"
#include "kernel/pe.h"

/* Items that start with a word for their key, in the order of those. */
struct ledger_page {
    void *items;
    uint32_t count, capacity;
};

enum page { PAGE_STREAMS, PAGE_LEVELS, PAGE_TALLIES, PAGES };

struct ledger {
    struct lp *lp;
    struct ledger_page pages[PAGES];
};

struct stream {
    uint64_t number, counter;
};

/* A tally's values; or those that a level has held since the warm-up, each times how long. */
struct measure {
    uint64_t name; /* hash_text of it */
    uint64_t count;
    double min, max;
    double sum, remainder; /* the second gathers what the first has lost to rounding */
};

struct own_level {
    struct measure past; /* its count is of the times that the level was set */
    double value, since;
};

/* NULL if the LP has none. */
struct ledger *ledger_find(const struct pe *pe, const struct lp *lp);
/* Makes it if the LP has none. The stand-in has one too, the same on every rank. */
struct ledger *ledger_of(struct pe *pe, struct lp *lp);
/* For all of the PE's LPs that have one, in no particular order. */
void ledgers_visit(const struct pe *pe, void (*visit)(const struct ledger *, void *context),
                   void *context);

/* The item with that key, which stays where it is until its page changes. If there was none, it is
 * zeroed but for the key, and `*is_new` is set. */
void *ledger_item(struct pe *pe, struct ledger *ledger, enum page page, uint64_t key, bool *is_new);
void ledger_remove(struct ledger *ledger, enum page page, uint64_t key);

void ledger_pack(const struct ledger *ledger, struct buffer *out);
/* Replaces what the ledger held. */
void ledger_unpack(struct pe *pe, struct ledger *ledger, struct decoder *in);
/* For an LP that leaves the PE, and has no uncommitted event. */
void ledger_drop(struct pe *pe, const struct lp *lp);
/* The same for all of its LPs. The tables must not be sharded. */
void ledgers_drop_all(struct pe *pe);
void ledger_empty(struct pe *pe, struct ledger *ledger);

void measure_add(struct measure *measure, double value, double weight);
double measure_sum(const struct measure *measure);
