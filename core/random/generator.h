/* generator.h: the random bits of one LP. A draw is a hash of a counter, so undoing any number of
 * draws is restoring one word. The LP's id salts the hash: two LPs whose counters happen to meet
 * still draw different numbers. */
#pragma once

#include "base/hash.h"

#include <ebb.h>

enum { ZIGGURAT_LAYERS = 256 };
#define ZIGGURAT_TAIL_START 7.69711747013104972

/* The exponential density, covered by layers of equal area (Marsaglia and Tsang, 2000). */
struct ziggurat {
    double width[ZIGGURAT_LAYERS + 1], height[ZIGGURAT_LAYERS + 1];
};

struct generator {
    uint64_t *counter;
    uint64_t salt;
    const struct ziggurat *ziggurat;
};

void ziggurat_init(struct ziggurat *ziggurat);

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
