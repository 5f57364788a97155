/* small_world.h: links added at random to a ring (Ziganurova and Shchur, 2019). */
#pragma once

#include <ebb.h>

struct link {
    ebb_id from, to;
};

/* Every link stands twice, once from each end, sorted. */
struct small_world {
    struct link *links;
    size_t count;
};

/* Adds `wanted` links, or as many as leave half of the free pairs free. False if memory is short.
 */
bool small_world_build(struct small_world *world, ebb_lp *dice, ebb_id lps, double wanted);
/* Returns the links that start at `lp`, and sets their count. */
const struct link *small_world_links(const struct small_world *world, ebb_id lp, size_t *count);
