#include "services/alloc.h"

#include "base/format.h"
#include "services/state_saving.h"
#include "kernel/send.h"

struct block_effect {
    struct effect effect;
    struct block *block;
    struct belongings *owner;
};

struct belongings *belongings_of(struct pe *pe, struct lp_data *lp)
{
    struct belongings *own = belongings_find(pe, lp);
    if (!own) {
        own = pool_allocate(&pe->pool, sizeof *own);
        *own = (struct belongings){.lp = lp};
        map_put(&pe_tables(pe, lp)->belongings, lp->id, own);
    }
    return own;
}

static void link_block(struct belongings *own, struct block *block)
{
    *block = (struct block){NULL, own->blocks, own, block->size};
    if (own->blocks)
        own->blocks->previous = block;
    own->blocks = block;
    own->block_count++;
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

static struct block_effect finish_with(struct pe *pe, struct effect *effect)
{
    const struct block_effect copy = *(struct block_effect *)effect;
    pool_free(&pe->pool, effect, sizeof copy);
    return copy;
}

static void undo_allocation(struct pe *pe, const struct record *record, struct effect *effect)
{
    (void)record;
    struct block *block = finish_with(pe, effect).block;
    unlink_block(block);
    if (pe->transcript)
        push_block(&pe->undone_blocks, block);
    else
        release(pe, block);
}

static void commit_allocation(struct pe *pe, const struct record *record, struct effect *effect)
{
    (void)record;
    finish_with(pe, effect);
}

static void undo_freeing(struct pe *pe, const struct record *record, struct effect *effect)
{
    (void)record;
    const struct block_effect freeing = finish_with(pe, effect);
    link_block(freeing.owner, freeing.block);
}

static void commit_freeing(struct pe *pe, const struct record *record, struct effect *effect)
{
    (void)record;
    const struct block_effect freeing = finish_with(pe, effect);
    if (freeing.owner->newest_step)
        push_block(&freeing.owner->freed, freeing.block);
    else
        release(pe, freeing.block);
}

static const struct effect_kind ALLOCATION = {undo_allocation, commit_allocation},
                                FREEING = {undo_freeing, commit_freeing};

static void note(ebb_lp *lp, const struct effect_kind *kind, struct block *block)
{
    struct block_effect *effect =
        record_add_effect(lp->record, &lp->pe->pool, kind, sizeof *effect);
    effect->block = block;
    effect->owner = block->owner;
}

static struct block *obtain_block(struct pe *pe, size_t size)
{
    struct block *block = pe->undone_blocks;
    if (block && block->size == size) {
        pe->undone_blocks = block->next;
        return block;
    }
    block = pool_allocate(&pe->pool, sizeof *block + size);
    block->size = size;
    return block;
}

static void refuse_to_pack(ebb_lp *lp)
{
    struct buffer *text = lp_start_error(lp);
    if (!text)
        return;
    lp->pe->cannot_be_packed = true;
    buffer_printf(text, "%s, but it calls ebb_alloc; give the type pack and unpack handlers",
                  population_type(&lp->pe->population, lp->data)->declared.flat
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
        lp_may_act(lp, "ebb_alloc"))
        send_check_memory(lp, size);
    const ebb_lp_type *type =
        lp->handler <= HANDLER_VISIT ? &population_type(&pe->population, lp->data)->declared : NULL;
    if (type && !type->pack && (type->flat || pe->will_be_packed))
        refuse_to_pack(lp);
    struct block *block = obtain_block(pe, size);
    link_block(belongings_of(pe, lp->data), block);
    if (lp->record && lp->handler == HANDLER_FORWARD)
        note(lp, &ALLOCATION, block);
    return block->bytes;
}

void *ebb_alloc(ebb_lp *lp, size_t size)
{
    void *bytes = lp->handler == HANDLER_COAST ? saving_recall(lp) : allocate(lp, size);
    saving_remember(lp, bytes);
    return bytes ? memset(bytes, 0, size) : NULL;
}

/* Looks on purpose at what may be a block that has gone back to the pool. */
static __attribute__((no_sanitize_address)) NOINLINE const struct belongings *
owner_of(const struct block *block)
{
    return block->owner;
}

void ebb_free(ebb_lp *lp, void *block)
{
    if (!block || (lp->handler != HANDLER_FINISH && !lp_may_act(lp, __func__)))
        return;
    struct block *header = (struct block *)block - 1;
    const struct belongings *own = belongings_find(lp->pe, lp->data);
    if (!own || owner_of(header) != own) {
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

static void free_belongings(struct pe *pe, struct belongings *own)
{
    blocks_release(pe, &own->blocks);
    pool_free(&pe->pool, own, sizeof *own);
}

void belongings_require_packable(struct pe *pe)
{
    tables_unite(pe);
    size_t cursor = 0;
    for (struct belongings *own; (own = map_next(&pe->tables.belongings, &cursor));)
        if (own->block_count && !population_type(&pe->population, own->lp)->declared.pack) {
            lp_enter(&pe->running, own->lp, HANDLER_PACK, &pe->gvt.key, NULL);
            refuse_to_pack(&pe->running);
        }
}

void belongings_destroy(struct pe *pe)
{
    size_t cursor = 0;
    for (struct belongings *own; (own = map_next(&pe->tables.belongings, &cursor));)
        free_belongings(pe, own);
    map_destroy(&pe->tables.belongings);
}

static size_t state_size(const struct pe *pe, const struct lp_data *lp)
{
    return population_type(&pe->population, lp)->declared.state_size;
}

static struct block *first_block(const struct pe *pe, const struct lp_data *lp)
{
    const struct belongings *own = belongings_find(pe, lp);
    return own ? own->blocks : NULL;
}

size_t image_size(const struct pe *pe, const struct lp_data *lp)
{
    size_t size = sizeof(struct part) + round_up(state_size(pe, lp), 8);
    for (const struct block *block = first_block(pe, lp); block; block = block->next)
        size += sizeof(struct part) + round_up(block->size, 8);
    return size;
}

static struct part *copy_part(struct part *to, unsigned char *place, size_t size)
{
    *to = (struct part){place, size};
    memcpy(to + 1, place, size);
    return (struct part *)part_after(to);
}

void image_take(const struct pe *pe, struct lp_data *lp, void *image)
{
    struct part *part = copy_part(image, lp->state, state_size(pe, lp));
    for (struct block *block = first_block(pe, lp); block; block = block->next)
        part = copy_part(part, block->bytes, block->size);
}

void image_restore(const void *image, size_t size)
{
    const void *end = (const char *)image + size;
    for (const struct part *part = image; part != end; part = part_after(part))
        memcpy(part->place, part + 1, part->size);
}
