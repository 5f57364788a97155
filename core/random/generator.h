/* generator.h: the random bits of one LP. A draw is a hash of a counter, so undoing any number of
 * draws is restoring one word. The LP's id salts the hash: two LPs whose counters happen to meet
 * still draw different numbers. */
#pragma once

#include "base/hash.h"

#include <ebb.h>

struct generator {
    uint64_t *counter;
    uint64_t salt;
};

static inline uint64_t generator_first_counter(uint64_t seed, ebb_id id)
{
    return hash_pair(seed, id);
}

static inline void generator_attach(struct generator *generator, uint64_t *counter, ebb_id id)
{
    generator->counter = counter;
    generator->salt = id * HASH_GOLDEN;
}

static inline uint64_t generator_next(const struct generator *generator)
{
    return hash_salted(*generator->counter += HASH_GOLDEN, generator->salt);
}
