#include "services/alloc.h"

#include "base/format.h"
#include "kernel/send.h"
#include "services/state_saving.h"

struct block_effect {
    struct effect effect;
    struct block *block;
    struct lp_extra *owner;
};

static void link_block(struct lp_extra *extra, struct block *block)
{
    *block = (struct block){NULL, extra->blocks, extra, block->size};
    if (extra->blocks)
        extra->blocks->previous = block;
    extra->blocks = block;
    extra->block_count++;
}

static void unlink_block(struct block *block)
{
    *(block->previous ? &block->previous->next : &block->owner->blocks) = block->next;
    if (block->next)
        block->next->previous = block->previous;
    block->owner->block_count--;
    block->owner = NULL;
}

static void push_block(struct block **list, struct block *block)
{
    block->next = *list;
    *list = block;
}

static void release(struct pe *pe, struct block *block)
{
    pool_free(&pe->pool, block, sizeof *block + block->size);
}

void blocks_release(struct pe *pe, struct block **list)
{
    for (struct block *block; (block = *list); release(pe, block))
        *list = block->next;
}

static void undo_allocation(struct pe *pe, const struct record *record, struct effect *effect)
{
    (void)record;
    struct block *block = ((struct block_effect *)effect)->block;
    unlink_block(block);
    if (pe->call_log)
        push_block(&pe->services->undone_blocks, block);
    else
        release(pe, block);
}

static void undo_freeing(struct pe *pe, const struct record *record, struct effect *effect)
{
    (void)pe, (void)record;
    const struct block_effect freeing = *(struct block_effect *)effect;
    link_block(freeing.owner, freeing.block);
}

static void commit_freeing(struct pe *pe, const struct record *record, struct effect *effect)
{
    (void)record;
    const struct block_effect freeing = *(struct block_effect *)effect;
    if (freeing.owner->newest_entry)
        push_block(&freeing.owner->freed, freeing.block);
    else
        release(pe, freeing.block);
}

static const struct effect_kind ALLOCATION = {sizeof(struct block_effect), .undo = undo_allocation};
static const struct effect_kind FREEING = {sizeof(struct block_effect), undo_freeing,
                                           commit_freeing};

static void note(ebb_lp *lp, const struct effect_kind *kind, struct block *block)
{
    struct block_effect *effect =
        record_add_effect(lp->record, &lp->pe->pool, kind, sizeof *effect);
    effect->block = block;
    effect->owner = block->owner;
}

static struct block *obtain_block(struct pe *pe, size_t size)
{
    struct block *block = pe->services->undone_blocks;
    if (block && block->size == size) {
        pe->services->undone_blocks = block->next;
        return block;
    }
    block = pool_allocate(&pe->pool, sizeof *block + size);
    block->size = size;
    return block;
}

static void refuse_to_pack(ebb_lp *lp)
{
    struct buffer *text = handler_start_error(lp);
    if (!text)
        return;
    lp->pe->services->cannot_be_packed = true;
    buffer_printf(text, "%s, but it calls ebb_alloc; give the type pack and unpack handlers",
                  lp_table_type(&lp->pe->lp_table, lp->data)->declared.flat
                      ? "its type is declared flat"
                      : "a checkpoint or a mark can copy only its state");
}

/* A handler that has failed still gets its block where that can be, since it goes on. */
static void *allocate(ebb_lp *lp, size_t size)
{
    struct pe *pe = lp->pe;
    if (size > MAX(pe->memory_cap, MESSAGE_LIMIT)) {
        ebb_fail(lp, "out of memory: ebb_alloc was asked for %s, and the cap is %s",
                 format_bytes((double)size).text, format_bytes((double)pe->memory_cap).text);
        return NULL;
    }
    if (lp->handler == HANDLER_FINISH || lp->handler == HANDLER_UNPACK ||
        handler_may_act(lp, "ebb_alloc"))
        send_check_memory(lp, size);
    const ebb_lp_type *type =
        lp->handler <= HANDLER_VISIT ? &lp_table_type(&pe->lp_table, lp->data)->declared : NULL;
    if (type && !type->pack && (type->flat || pe->services->will_be_packed))
        refuse_to_pack(lp);
    struct block *block = obtain_block(pe, size);
    link_block(lp_extra_of(pe, lp->data), block);
    pe->lps_own_blocks = true;
    if (lp->record && lp->handler == HANDLER_FORWARD)
        note(lp, &ALLOCATION, block);
    return block->bytes;
}

void *ebb_alloc(ebb_lp *lp, size_t size)
{
    void *bytes = lp->handler == HANDLER_COAST ? replay_log_get(lp) : allocate(lp, size);
    replay_log_put(lp, bytes);
    return bytes ? memset(bytes, 0, size) : NULL;
}

/* Looks on purpose at what may be a block that has gone back to the pool. */
static __attribute__((no_sanitize_address)) NOINLINE const struct lp_extra *
owner_of(const struct block *block)
{
    return block->owner;
}

void ebb_free(ebb_lp *lp, void *block)
{
    if (!block || (lp->handler != HANDLER_FINISH && !handler_may_act(lp, __func__)))
        return;
    struct block *header = (struct block *)block - 1;
    const struct lp_extra *extra = lp_extra_find(lp->pe, lp->data);
    if (!extra || owner_of(header) != extra) {
        ebb_fail(lp, "ebb_free was given a block that this LP did not get from ebb_alloc, or has "
                     "freed already");
        return;
    }
    if (lp->record)
        note(lp, &FREEING, header);
    unlink_block(header);
    if (!lp->record)
        release(lp->pe, header);
}

static void free_belongings(struct pe *pe, struct lp_extra *extra)
{
    blocks_release(pe, &extra->blocks);
    pool_free(&pe->pool, extra, sizeof *extra);
}

void alloc_require_packable(struct pe *pe)
{
    lp_extra_unshard(pe);
    size_t cursor = 0;
    for (struct lp_extra *extra; (extra = map_next(&pe->services->shard.lp_extras, &cursor));)
        if (extra->block_count && !lp_table_type(&pe->lp_table, extra->lp)->declared.pack) {
            handler_enter(&pe->running, extra->lp, HANDLER_PACK, &pe->gvt.key, NULL);
            refuse_to_pack(&pe->running);
        }
}

void alloc_destroy(struct pe *pe)
{
    size_t cursor = 0;
    for (struct lp_extra *extra; (extra = map_next(&pe->services->shard.lp_extras, &cursor));)
        free_belongings(pe, extra);
    map_destroy(&pe->services->shard.lp_extras);
}
