/* key.h: the total order of events: by time, then zero-delay depth, then a scramble of the
 * sender's id, then the sender's count of sends. All of it comes from the model's own history,
 * so every rank agrees without asking, and every event comes after its cause. */
#pragma once

#include "base/compiler.h"
#include "base/hash.h"

#include <stdbool.h>

enum { ID_BITS = 40, KEY_EXTRA_MAX = 232 };
#define ID_LIMIT (UINT64_C(1) << ID_BITS)
#define DEPTH_LIMIT (UINT64_C(1) << (64 - ID_BITS))

struct key {
    double time;
    uint64_t origin; /* the depth, above the sender's id */
    uint64_t count;  /* from 1; 0 marks the start of `time`, before all of its events */
};

/* A copy of a key, with room for the bytes that another order adds to it. */
struct long_key {
    struct key key;
    unsigned char extra[KEY_EXTRA_MAX];
};

struct order {
    uint64_t seed;
    /* Another order for equal times; both NULL for ebb's own. It may read `extra_size` bytes
     * after a key. In an event they are the start of the message, and so travel with it.
     * `break_tie` returns below, at or above 0; at 0, ebb's own order decides. */
    int (*break_tie)(const struct key *a, const struct key *b);
    size_t (*extra_size)(const struct key *key);
};

bool key_wins_tie(const struct order *order, const struct key *a, const struct key *b);
/* The bytes that a copy of `key` must take. */
size_t key_size(const struct order *order, const struct key *key);
void key_copy(const struct order *order, struct long_key *to, const struct key *from);

static inline struct key key_at_start_of(double time)
{
    return (struct key){.time = time};
}

static inline uint64_t key_sender(const struct key *key)
{
    return key->origin & (ID_LIMIT - 1);
}

static inline uint64_t key_depth(const struct key *key)
{
    return key->origin >> ID_BITS;
}

/* Differs from one time to the next, so that no LP always wins. */
static inline uint64_t key_tie_salt(const struct order *order, double time)
{
    return hash_word(bits_of(time) + order->seed * HASH_GOLDEN);
}

/* The depth, above a bijection of the sender's id. */
static inline uint64_t key_tie_order(const struct key *key, uint64_t salt)
{
    const uint64_t mask = ID_LIMIT - 1;
    uint64_t id = (key->origin ^ salt) * HASH_FIRST & mask;
    id = ((id ^ id >> ID_BITS / 2) + (salt >> (64 - ID_BITS))) * HASH_SECOND & mask;
    return (key->origin & ~mask) | (id ^ id >> ID_BITS / 2);
}

ALWAYS_INLINE bool key_before(const struct order *order, const struct key *a, const struct key *b)
{
    return a->time < b->time || (unlikely(a->time == b->time) && key_wins_tie(order, a, b));
}
