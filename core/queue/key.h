/* key.h: the total order of events: by time, then priority, then zero-delay depth, then a scramble
 * of the sender's id, then the sender's count of sends. All of it comes from the model's own
 * history, so every rank agrees without asking, and every event comes after its cause.
 *
 * An event whose priority is below that of its simultaneous cause must run right after that cause.
 * Its key is then nested: it stands for a list of places, compared from the first, the shorter list
 * first. The last place is the event's own, and the others are those of causes, in falling
 * priority. The list lies `depth` bytes beyond the key; in an event, that is just after the
 * message. */
#pragma once

#include "base/compiler.h"
#include "base/hash.h"

#include <stdbool.h>

enum { ID_BITS = 40, SEND_BITS = 48, PRIORITY_SHIFT = 56, KEY_EXTRA_MAX = 232 };
#define ID_LIMIT (UINT64_C(1) << ID_BITS)
#define DEPTH_LIMIT (UINT64_C(1) << (64 - ID_BITS))

struct key {
    double time;
    uint64_t origin; /* the depth, above the sender's id */
    /* The priority and the number of places, a byte each, above the count of sends. That runs from
     * 1; 0 marks the start of `time`, before all of its events. */
    uint64_t count;
};

/* A place among the events of one time: the last two words of a key that is not nested. */
struct place {
    uint64_t origin, count;
};

enum { MOST_PLACES = KEY_EXTRA_MAX / sizeof(struct place) };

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

/* Gives a new key its depth, for an event at the very time of `cause`. Returns how many places it
 * has written, or 0 if the key need not be nested. `offset` is where the caller will put them. */
size_t key_follow(struct key *key, const struct key *cause, struct place places[MOST_PLACES],
                  size_t offset);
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

static inline uint64_t key_sends(const struct key *key)
{
    return key->count & ((UINT64_C(1) << SEND_BITS) - 1);
}

/* Whether it has no priority, and is not nested. */
static inline bool key_is_plain(const struct key *key)
{
    return !(key->count >> SEND_BITS);
}

/* The bytes of its places; 0 unless it is nested. */
static inline size_t key_places_size(const struct key *key)
{
    return (uint8_t)(key->count >> SEND_BITS) * sizeof(struct place);
}

/* The length of the chain of zero delays that led to it; for a nested key, to its deepest place. */
uint64_t key_depth(const struct key *key);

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
