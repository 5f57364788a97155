#include "services/snapshot.h"

#include "services/alloc.h"

static size_t state_size(const struct pe *pe, const struct lp *lp)
{
    return lp_table_type(&pe->lp_table, lp)->declared.state_size;
}

static struct block *first_block(const struct pe *pe, const struct lp *lp)
{
    const struct lp_extra *extra = lp_extra_find(pe, lp);
    return extra ? extra->blocks : NULL;
}

size_t snapshot_size(const struct pe *pe, const struct lp *lp)
{
    size_t size = sizeof(struct region) + round_up(state_size(pe, lp), 8);
    for (const struct block *block = first_block(pe, lp); block; block = block->next)
        size += sizeof(struct region) + round_up(block->size, 8);
    return size;
}

static struct region *copy_region(struct region *to, unsigned char *place, size_t size)
{
    *to = (struct region){place, size};
    memcpy(to + 1, place, size);
    return (struct region *)region_after(to);
}

void snapshot_take(const struct pe *pe, struct lp *lp, void *snapshot)
{
    struct region *region = copy_region(snapshot, lp->state, state_size(pe, lp));
    for (struct block *block = first_block(pe, lp); block; block = block->next)
        region = copy_region(region, block->bytes, block->size);
}

void snapshot_restore(const void *snapshot, size_t size)
{
    const void *end = (const char *)snapshot + size;
    for (const struct region *region = snapshot; region != end; region = region_after(region))
        memcpy(region->place, region + 1, region->size);
}
