/* splay.h: a splay tree of entries, amortised O(log n) whatever their times.
 * Invariant: the least entry stays outside the tree, where looking at it costs nothing. */
#pragma once

#include "base/pool.h"
#include "queue/entry.h"

struct splay {
    struct entry first; /* NO_ENTRY when there is none */
    struct splay_node *root;
    const struct order *order;
    struct pool *pool;
};

void splay_init(struct splay *splay, const struct order *order, struct pool *pool);
void splay_insert(struct splay *splay, struct entry entry);
void splay_remove_first(struct splay *splay);
