#include "services/snapshot.h"

#include "services/lp_extra.h"

/* A slab with no live block is left out, since it may be freed while the snapshot lasts. */
void snapshot_each_region(const struct pe *pe, struct lp *lp, enum grain grain,
                          void (*use)(struct region region, void *context), void *context)
{
    use((struct region){lp->state, lp_table_type(&pe->lp_table, lp)->declared.state_size}, context);
    const struct lp_extra *extra = lp_extra_find(pe, lp);
    for (struct slab *slab = NULL; extra && (slab = heap_next_slab(&extra->heap, slab));) {
        if (grain == BY_SLAB && slab->live)
            use((struct region){slab->slots, slab_bytes(slab)}, context);
        for (uint64_t live = grain == BY_BLOCK ? slab->live : 0; live; live &= live - 1)
            use((struct region){slab_block(slab, live), slab->stride - BLOCK_HEADER}, context);
    }
}

static void add_size(struct region region, void *size)
{
    *(size_t *)size += sizeof region + round_up(region.size, 8);
}

size_t snapshot_size(const struct pe *pe, struct lp *lp, enum grain grain)
{
    size_t size = 0;
    snapshot_each_region(pe, lp, grain, add_size, &size);
    return size;
}

static void copy_region(struct region region, void *cursor)
{
    struct region *to = *(struct region **)cursor;
    *to = region;
    memcpy(to + 1, region.place, region.size);
    *(const struct region **)cursor = region_after(to);
}

void snapshot_take(const struct pe *pe, struct lp *lp, enum grain grain, void *snapshot)
{
    snapshot_each_region(pe, lp, grain, copy_region, &snapshot);
}

void snapshot_retake(void *snapshot, size_t size)
{
    for (void *cursor = snapshot; cursor != (char *)snapshot + size;)
        copy_region(*(struct region *)cursor, &cursor);
}

void snapshot_restore(const void *snapshot, size_t size)
{
    const void *end = (const char *)snapshot + size;
    for (const struct region *region = snapshot; region != end; region = region_after(region))
        memcpy(region->place, region + 1, region->size);
}
