/* record.h: all that the kernel needs to undo one executed event, or to commit it.
 * A record stands alone, so whatever holds it can undo or commit it. */
#pragma once

#include "kernel/event.h"

struct pe;
struct record;

enum { SENT_NOTHING = -1, SENT_HERE = -2, SENT_PAST_END = -3 };

struct sent {
    int rank; /* the receiver's, or one of the above */
    union {
        struct event *event; /* SENT_HERE */
        uint64_t sequence;   /* its number on the channel to `rank` */
    };
};

/* Something else that the event did. Each kind is a struct that starts with this. */
struct effect {
    struct effect *earlier;
    const struct effect_kind *kind;
};

/* For a kind whose effects differ in size: each starts with this, or else frees itself. */
struct sized_effect {
    struct effect effect;
    size_t size;
};

enum { FREES_ITSELF, IS_SIZED };

/* Exactly one of the two is called, unless it is NULL. The kernel then frees the effect. */
struct effect_kind {
    size_t size; /* or one of the two above */
    void (*undo)(struct pe *pe, const struct record *record, struct effect *effect);
    void (*commit)(struct pe *pe, const struct record *record, struct effect *effect);
};

/* One cache line. */
struct record {
    double time;
    struct event *event;
    uint64_t random, digest, sends; /* the LP's, before the event */
    struct sent first_sent;         /* the others are effects */
    struct effect *effects;         /* newest first */
};

/* Returns the new effect, of `size` bytes in all, for the caller to fill in. */
static inline void *record_add_effect(struct record *record, struct pool *pool,
                                      const struct effect_kind *kind, size_t size)
{
    EXPENSIVE_ASSERT(kind->size <= IS_SIZED || size == kind->size);
    struct effect *effect = pool_allocate(pool, size);
    *effect = (struct effect){record->effects, kind};
    return record->effects = effect;
}

/* `kind` was the effect's, which may have freed itself. */
ALWAYS_INLINE void effect_free(struct pool *pool, struct effect *effect,
                               const struct effect_kind *kind)
{
    if (kind->size != FREES_ITSELF)
        pool_free(pool, effect,
                  kind->size == IS_SIZED ? ((struct sized_effect *)effect)->size : kind->size);
}
