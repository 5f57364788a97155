/* sort.h: puts entries in event order, in linear time for the usual spreads of times and of ties,
 * and in a bounded number of passes for any. */
#pragma once

#include "queue/entry.h"

/* Bytes of scratch that sorting `count` entries takes. */
size_t sort_scratch_size(size_t count);
void sort_entries(const struct order *order, struct entry *entries, size_t count, void *scratch);
