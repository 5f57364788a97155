/* entry.h: what the queues hold for an event. The time is repeated beside the pointer so that
 * ordering touches the events themselves, each a likely cache miss, only on a tie. */
#pragma once

#include "queue/key.h"

struct entry {
    uint64_t time; /* bits_of(key->time) */
    struct key *key;
};

/* Comes after every real entry. */
#define NO_ENTRY ((struct entry){UINT64_MAX, NULL})

static inline struct entry entry_for(struct key *key)
{
    return (struct entry){bits_of(key->time), key};
}

/* At most one of the two is NO_ENTRY. */
ALWAYS_INLINE bool entry_before(const struct order *order, struct entry a, struct entry b)
{
    return a.time < b.time || (unlikely(a.time == b.time) && key_wins_tie(order, a.key, b.key));
}
