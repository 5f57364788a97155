#include "queue/key.h"

#include <assert.h>

bool key_wins_tie(const struct order *order, const struct key *a, const struct key *b)
{
    if (unlikely(!a->count || !b->count))
        return b->count != 0;
    if (order->break_tie) {
        const int verdict = order->break_tie(a, b);
        if (verdict)
            return verdict < 0;
    }
    if (a->origin == b->origin)
        return a->count < b->count;
    const uint64_t salt = key_tie_salt(order, a->time);
    return key_tie_order(a, salt) < key_tie_order(b, salt);
}

size_t key_size(const struct order *order, const struct key *key)
{
    const size_t extra = order->extra_size && key->count ? order->extra_size(key) : 0;
    assert(extra <= KEY_EXTRA_MAX);
    return sizeof *key + extra;
}

void key_copy(const struct order *order, struct long_key *to, const struct key *from)
{
    if (likely(!order->extra_size))
        to->key = *from;
    else
        memmove(to, from, key_size(order, from));
}
