/* snapshot.h: a copy of an LP's state and blocks: each a `struct region`, and then its bytes. */
#pragma once

#include "kernel/pe.h"

struct region {
    unsigned char *place;
    size_t size;
};

size_t snapshot_size(const struct pe *pe, const struct lp *lp);
void snapshot_take(const struct pe *pe, struct lp *lp, void *snapshot);
void snapshot_restore(const void *snapshot, size_t size);

static inline const struct region *region_after(const struct region *region)
{
    return (const struct region *)((const char *)(region + 1) + round_up(region->size, 8));
}
