/* garbage.h: finds which flagged blocks of a heap nothing points to. Any word that holds an address
 * within a block counts as a pointer to it. */
#pragma once

#include "services/heap.h"

/* Leaves the flag on those alone, and makes them not live. */
void garbage_find(struct heap *heap, const void *state, size_t state_size);
