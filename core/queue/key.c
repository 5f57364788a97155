#include "queue/key.h"

#include <assert.h>

static int priority_of(struct place place)
{
    return (int8_t)(place.count >> PRIORITY_SHIFT);
}

static uint64_t depth_of(struct place place)
{
    return place.origin >> ID_BITS;
}

static const unsigned char *places_of(const struct key *key)
{
    return (const unsigned char *)(key + 1) + (key->origin >> ID_BITS);
}

static size_t place_count(const struct key *key)
{
    return MAX(key_places_size(key) / sizeof(struct place), 1);
}

static struct place place_at(const struct key *key, size_t index)
{
    struct place place = {key->origin, key->count};
    if (key_places_size(key))
        memcpy(&place, places_of(key) + index * sizeof place, sizeof place);
    return place;
}

uint64_t key_depth(const struct key *key)
{
    uint64_t depth = 0;
    for (size_t i = 0; i < place_count(key); i++)
        depth = MAX(depth, depth_of(place_at(key, i)));
    return depth;
}

size_t key_follow(struct key *key, const struct key *cause, struct place places[MOST_PLACES],
                  size_t offset)
{
    struct place own = {key->origin, key->count};
    const size_t causes = cause->count ? place_count(cause) : 0;
    size_t kept = 0;
    uint64_t depth = 1;
    for (; kept < causes; kept++) {
        const struct place place = places[kept] = place_at(cause, kept);
        if (priority_of(place) < priority_of(own))
            break;
        /* With no room to nest further, the event counts as having its cause's priority. */
        if (priority_of(place) == priority_of(own) || kept + 1 == MOST_PLACES) {
            own.count = key_sends(key) | place.count >> PRIORITY_SHIFT << PRIORITY_SHIFT;
            depth += depth_of(place);
            break;
        }
    }
    own.origin |= depth << ID_BITS;
    if (!kept) {
        key->origin = own.origin;
        return 0;
    }
    assert(offset < DEPTH_LIMIT);
    places[kept++] = own;
    key->origin |= (uint64_t)offset << ID_BITS;
    key->count |= (uint64_t)kept << SEND_BITS;
    return kept;
}

ALWAYS_INLINE bool wins_within_priority(const struct order *order, const struct key *a,
                                        const struct key *b)
{
    if (a->origin == b->origin)
        return a->count < b->count;
    const uint64_t salt = key_tie_salt(order, a->time);
    return key_tie_order(a, salt) < key_tie_order(b, salt);
}

static NOINLINE bool wins_by_places(const struct order *order, const struct key *a,
                                    const struct key *b)
{
    if (!a->count || !b->count)
        return b->count != 0;
    for (size_t i = 0; i < MIN(place_count(a), place_count(b)); i++) {
        const struct place first = place_at(a, i), second = place_at(b, i);
        if (priority_of(first) != priority_of(second))
            return priority_of(first) < priority_of(second);
        if (first.origin != second.origin || first.count != second.count)
            return wins_within_priority(order, &(struct key){a->time, first.origin, first.count},
                                        &(struct key){a->time, second.origin, second.count});
    }
    return place_count(a) < place_count(b);
}

bool key_wins_tie(const struct order *order, const struct key *a, const struct key *b)
{
    /* One test for all that is unusual, since a count of 0 wraps round. */
    if (unlikely(((a->count - 1) | (b->count - 1)) >> SEND_BITS))
        return wins_by_places(order, a, b);
    if (order->break_tie) {
        const int verdict = order->break_tie(a, b);
        if (verdict)
            return verdict < 0;
    }
    return wins_within_priority(order, a, b);
}

size_t key_size(const struct order *order, const struct key *key)
{
    const size_t extra =
        order->extra_size && key->count ? order->extra_size(key) : key_places_size(key);
    assert(extra <= KEY_EXTRA_MAX);
    return sizeof *key + extra;
}

void key_copy(const struct order *order, struct long_key *to, const struct key *from)
{
    if (unlikely(order->extra_size)) {
        memmove(to, from, key_size(order, from));
    } else if (unlikely(key_places_size(from))) {
        memmove(to->extra, places_of(from), key_places_size(from));
        to->key = (struct key){from->time, key_sender(from), from->count};
    } else {
        to->key = *from;
    }
}
