/* snapshot.h: a copy of an LP's state and heap: regions, each followed by its bytes. The first is
 * the state. */
#pragma once

#include "kernel/pe.h"

struct region {
    unsigned char *place;
    size_t size;
};

/* Whole slabs are faster to copy. Single blocks leave out free slots, and so can be compared. */
enum grain { BY_SLAB, BY_BLOCK };

void snapshot_each_region(const struct pe *pe, struct lp *lp, enum grain grain,
                          void (*use)(struct region region, void *context), void *context);
size_t snapshot_size(const struct pe *pe, struct lp *lp, enum grain grain);
void snapshot_take(const struct pe *pe, struct lp *lp, enum grain grain, void *snapshot);
/* Copies the same regions again. */
void snapshot_retake(void *snapshot, size_t size);
void snapshot_restore(const void *snapshot, size_t size);

static inline const struct region *region_after(const struct region *region)
{
    return (const struct region *)((const char *)(region + 1) + round_up(region->size, 8));
}
