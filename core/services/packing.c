#include "services/packing.h"

#include "services/guard.h"
#include "services/services.h"

#include <sys/mman.h>
#include <sys/syscall.h>
#include <unistd.h>

void ebb_pack(ebb_lp *lp, const void *bytes, size_t size)
{
    struct packing *packing = lp->pe->services->packing;
    if (packing && packing->out)
        buffer_append(packing->out, bytes, size);
    else
        handler_forbid_call(lp, __func__);
}

void ebb_unpack(ebb_lp *lp, void *bytes, size_t size)
{
    struct packing *packing = lp->pe->services->packing;
    if (!size)
        return;
    if (packing && !packing->out && size <= packing->left) {
        memcpy(bytes, packing->in, size);
        packing->in += size;
        packing->left -= size;
        return;
    }
    memset(bytes, 0, size);
    if (packing && !packing->out)
        ebb_fail(lp, "the unpack handler read more than the pack handler wrote");
    else
        handler_forbid_call(lp, __func__);
}

uint32_t ebb_saved_version(const ebb_lp *lp)
{
    return lp->pe->services->saved_version;
}

/* A copy of `lp` whose draws leave the real stream alone, since packing must change nothing. */
static ebb_lp borrow(const ebb_lp *lp, uint64_t *counter)
{
    ebb_lp copy = *lp;
    *counter = *lp->generator.counter;
    copy.generator.counter = counter;
    return copy;
}

void packing_run_pack(ebb_lp *lp, void (*pack)(ebb_lp *lp, const void *memory), const void *memory,
                      struct buffer *out)
{
    uint64_t counter;
    ebb_lp borrowed = borrow(lp, &counter);
    struct packing packing = {.out = out};
    lp->pe->services->packing = &packing;
    pack(&borrowed, memory);
    lp->pe->services->packing = NULL;
}

void packing_run_unpack(ebb_lp *lp, void (*unpack)(ebb_lp *lp, void *memory), void *memory,
                        const void *bytes, size_t size)
{
    uint64_t counter;
    ebb_lp borrowed = borrow(lp, &counter);
    struct packing packing = {.in = bytes, .left = size};
    lp->pe->services->packing = &packing;
    unpack(&borrowed, memory);
    lp->pe->services->packing = NULL;
    if (packing.left)
        ebb_fail(lp, "the unpack handler left %zu of the %zu bytes that the pack handler wrote",
                 packing.left, size);
}

static bool lies_within(uintptr_t word, const void *start, size_t size)
{
    return word - (uintptr_t)start < size;
}

/* A random number may pass this too, so it is asked only of a type that is not declared flat. */
static bool is_mapped(uintptr_t word)
{
    const uintptr_t page = (uintptr_t)sysconf(_SC_PAGESIZE);
    return word > UINT32_MAX && (uint64_t)word < UINT64_C(1) << 48 &&
           !syscall(SYS_msync, word & ~(page - 1), page, MS_ASYNC);
}

void packing_check_for_addresses(struct pe *pe, struct lp *lp)
{
    const struct services *services = pe->services;
    const struct plug_in_facts *plug_in = &services->plug_in;
    const ebb_lp_type *type = &lp_table_type(&pe->lp_table, lp)->declared;
    if (!plug_in->runtime || !services->will_be_packed || type->pack)
        return;
    for (size_t at = 0; at + sizeof(uintptr_t) <= type->state_size; at += sizeof(uintptr_t)) {
        const uintptr_t word = *(const uintptr_t *)(lp->state + at);
        if (word - plug_in->code >= plug_in->statics + plug_in->statics_size - plug_in->code &&
            !lies_within(word, pe->running.shared, services->shared_size) &&
            !lies_within(word, lp->state, type->state_size) && (type->flat || !is_mapped(word)))
            continue;
        handler_enter(&pe->running, lp, HANDLER_PACK, &pe->gvt.key, NULL);
        pe->services->cannot_be_packed = true;
        ebb_fail(&pe->running,
                 "byte %zu of its state holds a pointer, which a checkpoint cannot keep; "
                 "store an index, or give the type pack and unpack handlers%s",
                 at, type->flat ? "" : ", or .flat = true if that is only a number");
        return;
    }
}

static void call_pack(ebb_lp *lp, void *state, void *unused)
{
    (void)unused;
    lp_table_type(&lp->pe->lp_table, lp->data)->declared.pack(lp, state);
}

static void call_unpack(ebb_lp *lp, void *state, void *unused)
{
    (void)unused;
    lp_table_type(&lp->pe->lp_table, lp->data)->declared.unpack(lp, state);
}

static void guarded_pack(ebb_lp *lp, const void *state)
{
    guard_call(lp, call_pack, (void *)state, NULL);
}

static void guarded_unpack(ebb_lp *lp, void *state)
{
    guard_call(lp, call_unpack, state, NULL);
}

void packing_pack_lp(struct pe *pe, struct lp *lp, const struct key *now, struct buffer *out)
{
    const ebb_lp_type *type = &lp_table_type(&pe->lp_table, lp)->declared;
    packing_check_for_addresses(pe, lp);
    if (!type->pack)
        return;
    handler_enter(&pe->running, lp, HANDLER_PACK, now, NULL);
    packing_run_pack(&pe->running, guarded_pack, lp->state, out);
}

void packing_unpack_lp(struct pe *pe, struct lp *lp, const struct key *now, const void *bytes,
                       size_t size)
{
    const ebb_lp_type *type = &lp_table_type(&pe->lp_table, lp)->declared;
    if (!type->unpack)
        return;
    handler_enter(&pe->running, lp, HANDLER_UNPACK, now, NULL);
    packing_run_unpack(&pe->running, guarded_unpack, lp->state, bytes, size);
}

void packing_convert_message(struct pe *pe, struct lp *lp, double time, const struct buffer *old,
                             struct buffer *out)
{
    const struct key now = key_at_start_of(time);
    handler_enter(&pe->running, lp, HANDLER_PACK, &now, NULL);
    uint64_t counter;
    ebb_lp borrowed = borrow(&pe->running, &counter);
    struct packing packing = {.out = out};
    pe->services->packing = &packing;
    lp_table_type(&pe->lp_table, lp)->declared.unpack_message(&borrowed, old->bytes, old->size);
    pe->services->packing = NULL;
    if (out->size > MESSAGE_LIMIT) {
        ebb_fail(&borrowed, "unpack_message gave a message of %zu bytes", out->size);
        buffer_clear(out);
    }
}

const ebb_lp_type *packing_type_that_cannot_move(const struct lp_table *lp_table)
{
    for (size_t i = 0; i < lp_table->type_count; i++) {
        const ebb_lp_type *type = &lp_table->types[i].declared;
        if (!type->flat && !type->pack)
            return type;
    }
    return NULL;
}
