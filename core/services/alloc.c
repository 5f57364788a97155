#include "services/alloc.h"

#include "base/format.h"
#include "kernel/send.h"
#include "services/garbage.h"
#include "services/save.h"
#include "services/state_saving.h"

enum { MOST_TOMBSTONES = 1 << 16 };

struct block_effect {
    struct effect effect;
    struct slot slot;
};

static struct lp_extra *owner_of(const struct slab *slab)
{
    return (struct lp_extra *)((char *)slab->owner - offsetof(struct lp_extra, heap));
}

static void trim(struct pe *pe, struct slab *slab)
{
    if (slab->taken || pe->services->keeps_freed_blocks)
        return;
    if (sizeof *slab + slab_bytes(slab) > POOL_MEDIUM) {
        struct map *tombstones = &pe->services->tombstones;
        if (tombstones->count >= MOST_TOMBSTONES)
            map_destroy(tombstones);
        for (size_t i = 0; i < slab->slot_count; i++)
            map_put(tombstones, (uintptr_t)slab_block(slab, UINT64_C(1) << i), pe);
    }
    heap_trim_slab(slab, &pe->pool);
}

static void release(struct pe *pe, struct slot slots)
{
    heap_release(slots);
    trim(pe, slots.slab);
}

static void release_or_hold(struct pe *pe, struct slot slot)
{
    struct lp_extra *extra = owner_of(slot.slab);
    if (extra->newest_entry || pe->services->keeps_freed_blocks) {
        slot.slab->flagged |= slot.bit;
        extra->holds_freed = true;
    } else {
        release(pe, slot);
    }
}

void alloc_release_held(struct pe *pe, struct lp_extra *extra)
{
    /* A release can move its slab to the front, which the walk has passed. */
    for (struct slab *slab = heap_next_slab(&extra->heap, NULL), *next; slab; slab = next) {
        next = heap_next_slab(&extra->heap, slab);
        if (slab->flagged)
            release(pe, (struct slot){slab, slab->flagged});
    }
    extra->holds_freed = false;
}

void alloc_trim(struct pe *pe, const struct lp *lp)
{
    struct lp_extra *extra = lp_extra_find(pe, lp);
    for (struct slab *slab = extra ? heap_next_slab(&extra->heap, NULL) : NULL, *next; slab;
         slab = next) {
        next = heap_next_slab(&extra->heap, slab);
        trim(pe, slab);
    }
}

static struct slot slot_of(const struct effect *effect)
{
    return ((const struct block_effect *)effect)->slot;
}

static void undo_allocation(struct pe *pe, const struct record *record, struct effect *effect)
{
    (void)record;
    heap_set_live(slot_of(effect), false);
    release(pe, slot_of(effect));
}

static void undo_freeing(struct pe *pe, const struct record *record, struct effect *effect)
{
    (void)pe, (void)record;
    heap_set_live(slot_of(effect), true);
}

static void commit_freeing(struct pe *pe, const struct record *record, struct effect *effect)
{
    (void)record;
    release_or_hold(pe, slot_of(effect));
}

static const struct effect_kind ALLOCATION = {sizeof(struct block_effect), .undo = undo_allocation};
static const struct effect_kind FREEING = {sizeof(struct block_effect), undo_freeing,
                                           commit_freeing};

bool alloc_is_new(const struct record *record, const void *place)
{
    const struct effect *effect = record->effects;
    if (effect && effect->kind == &LOG_CHUNK)
        effect = effect->earlier;
    if (!effect || effect->kind != &ALLOCATION)
        return false;
    const struct slot slot = slot_of(effect);
    return (uintptr_t)place - (uintptr_t)slab_block(slot.slab, slot.bit) <
           (size_t)slot.slab->stride - BLOCK_HEADER;
}

static bool may_be_undone(const ebb_lp *lp)
{
    return lp->record && lp->handler == HANDLER_FORWARD;
}

static void note(ebb_lp *lp, const struct effect_kind *kind, struct slot slot)
{
    struct block_effect *effect =
        record_add_effect(lp->record, &lp->pe->pool, kind, sizeof *effect);
    effect->slot = slot;
}

static const ebb_lp_type *type_of(const ebb_lp *lp)
{
    return &lp_table_type(&lp->pe->lp_table, lp->data)->declared;
}

static bool must_keep_no_block(const ebb_lp *lp)
{
    return !type_of(lp)->pack && (type_of(lp)->flat || lp->pe->services->will_be_packed);
}

static void refuse_to_pack(ebb_lp *lp, const char *what)
{
    struct buffer *text = handler_start_error(lp);
    if (!text)
        return;
    lp->pe->services->cannot_be_packed = true;
    buffer_printf(text, "%s, but it %s; give the type pack and unpack handlers",
                  type_of(lp)->flat ? "its type is declared flat"
                                    : "a checkpoint or a mark can copy only its state",
                  what);
}

static bool is_beyond_any_cap(ebb_lp *lp, size_t size, const char *call)
{
    const size_t cap = lp->pe->memory_cap;
    if (size > MAX(cap, MESSAGE_LIMIT))
        ebb_fail(lp, "out of memory: %s was asked for %s, and the cap is %s", call,
                 format_bytes((double)size).text, format_bytes((double)cap).text);
    return size > MAX(cap, MESSAGE_LIMIT);
}

/* A handler that has failed still gets its block, since it goes on. */
static struct slot allocate(ebb_lp *lp, size_t size, size_t alignment, bool undone_by_kernel)
{
    struct pe *pe = lp->pe;
    if (lp->handler != HANDLER_REVERSE)
        send_check_memory(lp, size);
    const struct slot slot =
        heap_allocate(&lp_extra_of(pe, lp->data)->heap, &pe->pool, size, alignment);
    pe->lps_own_blocks = true;
    if (may_be_undone(lp) && undone_by_kernel)
        note(lp, &ALLOCATION, slot);
    else if (lp->record)
        slot.slab->flagged |= slot.bit;
    replay_log_put(lp, slab_block(slot.slab, slot.bit));
    return slot;
}

/* Coasting hands out the blocks that the event had before. */
static void *recall(ebb_lp *lp, size_t alignment)
{
    const void *block = replay_log_get(lp);
    return block ? heap_open_block(heap_find(block), alignment) : NULL;
}

void *ebb_alloc(ebb_lp *lp, size_t size)
{
    if (lp->handler == HANDLER_COAST)
        return recall(lp, 1);
    if (is_beyond_any_cap(lp, size, __func__))
        return NULL;
    if (lp->handler != HANDLER_FINISH && lp->handler != HANDLER_UNPACK)
        handler_may_act(lp, __func__);
    if (lp->handler <= HANDLER_VISIT && must_keep_no_block(lp))
        refuse_to_pack(lp, "calls ebb_alloc");
    return heap_open_block(allocate(lp, size, 1, true), 1);
}

void *alloc_for_malloc(ebb_lp *lp, size_t size, size_t alignment)
{
    if (lp->handler == HANDLER_COAST)
        return recall(lp, alignment);
    if (is_beyond_any_cap(lp, MAX(size, alignment), "malloc"))
        return NULL;
    lp->call.has_allocated = true;
    /* No block of a flat LP outlives its handler, so no reverse handler can meet one. */
    return heap_open_block(
        allocate(lp, size, alignment, !type_of(lp)->reverse || type_of(lp)->flat), alignment);
}

static bool points_into_heap(ebb_lp *lp, const unsigned char *bytes, size_t size)
{
    struct heap *heap = &lp_extra_find(lp->pe, lp->data)->heap;
    for (size_t at = 0; at + sizeof(void *) <= size; at += sizeof(void *)) {
        const void *word;
        memcpy(&word, bytes + at, sizeof word);
        if (heap_holds(heap, &lp->pe->pool, word))
            return true;
    }
    return false;
}

void alloc_look_at_foreign_stores(ebb_lp *lp)
{
    const struct region *stores = lp->pe->services->foreign_stores;
    for (size_t i = 0; i < lp->call.foreign_stores && !lp->call.has_lent_block; i++)
        lp->call.has_lent_block = points_into_heap(lp, stores[i].place, stores[i].size);
    lp->call.foreign_stores = 0;
}

void alloc_note_foreign_store(ebb_lp *lp, void *place, size_t size)
{
    struct services *services = lp->pe->services;
    services->has_foreign_stores = true;
    if (!lp_extra_find(lp->pe, lp->data))
        return;
    /* A container announces several stores before it makes them, so the newer ones stay. */
    if (lp->call.foreign_stores == FOREIGN_STORES) {
        alloc_look_at_foreign_stores(lp);
        lp->call.foreign_stores = FOREIGN_STORES / 2;
        memcpy(services->foreign_stores, services->foreign_stores + FOREIGN_STORES / 2,
               sizeof services->foreign_stores / 2);
    }
    services->foreign_stores[lp->call.foreign_stores++] = (struct region){place, size};
    lp->call.has_allocated = true;
}

void alloc_check_kept_blocks(ebb_lp *lp)
{
    struct pe *pe = lp->pe;
    alloc_settle_foreign_stores(lp);
    if (must_keep_no_block(lp) && lp_extra_find(pe, lp->data)->heap.live_count &&
        (!lp->call.has_lent_block ||
         points_into_heap(lp, lp->data->state, type_of(lp)->state_size)))
        refuse_to_pack(lp, "keeps memory from malloc or new");
    if (lp->call.has_lent_block) {
        state_saving_drop(pe, lp->data);
        heap_disown(&lp_extra_find(pe, lp->data)->heap, &pe->pool);
    }
}

/* Returns false if it is no common block. Freeing one cannot be undone. */
static bool free_if_common(ebb_lp *lp, const void *block)
{
    const struct services *services = lp->pe->services;
    if (!services->plug_in.runtime ||
        (!services->has_foreign_stores && map_get(&services->tombstones, (uintptr_t)block)))
        return false;
    const struct slot slot = heap_find(block);
    if (!heap_is_common(slot))
        return false;
    if (handler_require_safe(lp)) {
        if (lp->call.entry)
            state_saving_drop(lp->pe, lp->data);
        heap_free_common(slot, &lp->pe->pool);
    }
    return true;
}

/* Returns no slot unless the block is a live one of this LP's. */
static struct slot find_own(ebb_lp *lp, const void *block)
{
    struct lp_extra *extra = lp_extra_find(lp->pe, lp->data);
    /* A large block that was freed may have gone back to the system. */
    if (!extra || (map_get(&lp->pe->services->tombstones, (uintptr_t)block) &&
                   !heap_holds(&extra->heap, &lp->pe->pool, block)))
        return (struct slot){0};
    const struct slot slot = heap_find(block);
    return slot.slab && slot.slab->owner == &extra->heap && slot.slab->live & slot.bit
               ? slot
               : (struct slot){0};
}

static void free_slot(ebb_lp *lp, struct slot slot)
{
    heap_set_live(slot, false);
    if (may_be_undone(lp))
        note(lp, &FREEING, slot);
    else
        release_or_hold(lp->pe, slot);
}

void ebb_free(ebb_lp *lp, void *block)
{
    if (!block || (lp->handler != HANDLER_FINISH && !handler_may_act(lp, __func__)))
        return;
    alloc_settle_foreign_stores(lp);
    const struct slot slot = find_own(lp, block);
    if (slot.slab)
        free_slot(lp, slot);
    else if (!free_if_common(lp, block))
        ebb_fail(lp, "ebb_free was given a block that this LP did not get from ebb_alloc, or has "
                     "freed already");
}

void alloc_for_free(ebb_lp *lp, void *block)
{
    if (lp->handler == HANDLER_COAST)
        return;
    alloc_settle_foreign_stores(lp);
    const struct slot slot = find_own(lp, block);
    if (!slot.slab && !free_if_common(lp, block) && lp->handler != HANDLER_FINISH)
        ebb_fail(lp, "free or delete was given memory that belongs to another LP, or that was "
                     "freed already. LPs may share only what setup has made: send values and not "
                     "pointers, and move a static container that handlers fill into the state");
    if (slot.slab && lp->record && type_of(lp)->reverse)
        slot.slab->flagged |= slot.bit;
    if (slot.slab)
        free_slot(lp, slot);
}

void alloc_collect_garbage(struct pe *pe)
{
    lp_extra_unshard(pe);
    size_t cursor = 0;
    for (struct lp_extra *extra; (extra = map_next(&pe->services->shard.lp_extras, &cursor));) {
        const ebb_lp_type *type = &lp_table_type(&pe->lp_table, extra->lp)->declared;
        if (!type->reverse)
            continue;
        garbage_find(&extra->heap, extra->lp->state, type->state_size);
        alloc_release_held(pe, extra);
    }
}

void alloc_require_packable(struct pe *pe)
{
    lp_extra_unshard(pe);
    size_t cursor = 0;
    for (struct lp_extra *extra; (extra = map_next(&pe->services->shard.lp_extras, &cursor));)
        if (extra->heap.live_count && !lp_table_type(&pe->lp_table, extra->lp)->declared.pack) {
            handler_enter(&pe->running, extra->lp, HANDLER_PACK, &pe->gvt.key, NULL);
            refuse_to_pack(&pe->running, pe->services->plug_in.runtime ? "keeps allocated memory"
                                                                       : "calls ebb_alloc");
        }
}
