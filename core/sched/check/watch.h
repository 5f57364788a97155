/* watch.h: keeps a copy of the memory that belongs to no LP, to see whether handlers change it.
 *
 * A look compares all of it if that is cheap or has been saved up for. Otherwise it compares the
 * hot lines alone: those that were seen to change, or that a store is known to have reached. */
#pragma once

#include "sched/check/library.h"

enum area_kind { AREA_STATICS, AREA_SHARED, AREA_HEAP };

struct area {
    struct span span;
    enum area_kind kind;
    struct span **link;     /* is made to point to `span`; may be NULL */
    unsigned char *copy;    /* NULL if there was no room for one */
    unsigned char *changed; /* 1 for each byte that has changed; NULL until one has */
};

enum { HOT_LINES = 16 };

struct watch {
    struct area *areas; /* by address */
    size_t area_count;
    int64_t cost, credit; /* of a whole look, and for such looks, in bytes */
    bool is_current;      /* the last look was a whole one */
    bool must_look;       /* the next must be */
    struct hot_line {
        struct area *area;
        size_t start;
    } hot[HOT_LINES];
    size_t hot_count; /* of all that have been hot; the newest replace the oldest */
};

/* What a look found. Of many bytes it names the first of the worst kind. */
struct change {
    const unsigned char *place; /* NULL if nothing changed */
    struct area *area;
    bool is_repeated; /* that byte had changed before */
    bool is_recent;   /* it changed since the look before this one */
    uint64_t word;    /* the aligned word around `place`, as it is now */
};

/* Empties the watch, keeping its credit. Then add the areas, and start. */
void watch_clear(struct watch *watch);
void watch_add(struct watch *watch, struct span span, enum area_kind kind, struct span **link);
/* Returns false if the copies would take more than `room`, so that some areas are left without. */
bool watch_start(struct watch *watch, size_t room);

/* The area that holds this byte, or NULL. */
struct area *watch_find(const struct watch *watch, const unsigned char *place);
/* Makes the next looks see a change of this byte. */
void watch_make_hot(struct watch *watch, struct area *area, const unsigned char *place);
/* Finds what has changed, and takes that into the copy. */
struct change watch_look(struct watch *watch);
