#include "sched/check/checker.h"

#include "base/memory.h"
#include "kernel/rollback.h"
#include "sched/check/names.h"

#include <stdlib.h>

/* Check mode may take this much for itself even under a cap that is all but used up. */
enum { LEAST_ROOM = 32 << 20 };

struct lp_note *checker_note(struct checker *checker, const struct lp *lp)
{
    struct lp_note *note = map_get(&checker->notes, lp->id);
    if (!note)
        map_put(&checker->notes, lp->id, note = must_allocate_zeroed(1, sizeof *note));
    return note;
}

size_t checker_cost(struct checker *checker, const struct lp *lp)
{
    return picture_cost(checker->pe, lp, &checker_note(checker, lp)->heap);
}

size_t checker_room(const struct checker *checker)
{
    const struct pe *pe = checker->pe;
    const size_t cap = checker->interceptor.dry ? checker->memory_cap : pe->memory_cap;
    return MAX((cap - MIN(cap, pe_memory(pe))) / 2, LEAST_ROOM);
}

bool checker_uses_malloc(const struct checker *checker, const struct lp *lp,
                         const struct picture *picture)
{
    return picture->has_plain ||
           (checker->runtime && checker->runtime->allocates && checker_type(checker, lp)->reverse);
}

static void name_stores_to(const struct checker *checker, const unsigned char *place,
                           struct buffer *out)
{
    const struct store *stores = (const struct store *)checker->stores.bytes;
    struct buffer codes = {0};
    const void *last = NULL;
    for (size_t i = 0; i < checker->stores.size / sizeof *stores; i++)
        if (span_holds(stores[i].span, (uintptr_t)place) && stores[i].code != last) {
            last = stores[i].code;
            buffer_append(&codes, &last, sizeof last);
        }
    /* GCC gives no hook to a store that names its variable. */
    if (codes.size)
        name_stores(&codes, out);
    else
        name_stores_to_variable(place, out);
    buffer_destroy(&codes);
}

void checker_explain(const struct checker *checker, struct finding *finding)
{
    if (finding->place)
        name_stores_to(checker, finding->place, &finding->text);
    if (finding->remedy)
        buffer_printf(&finding->text, ". %s", finding->remedy);
    finding->place = NULL;
    finding->remedy = NULL;
}

void checker_report(struct checker *checker, ebb_lp *lp, struct finding *finding)
{
    if (!finding->text.size)
        return;
    checker_explain(checker, finding);
    ebb_fail(lp, "%s", finding->text.bytes);
    finding_clear(finding);
}

/* What dry runs need is no part of what the model needs, and so does not count against the cap. */
void checker_begin_dry_runs(struct checker *checker)
{
    struct pe *pe = checker->pe;
    checker->memory_cap = pe->memory_cap;
    pe->memory_cap = MAX(pe->memory_cap, 4 * pe_memory(pe) + 2 * (size_t)LEAST_ROOM);
    checker->interceptor.dry = pe->services->keeps_freed_blocks = true;
}

void checker_undo(struct checker *checker, struct record *record, bool with_reverse)
{
    struct lp_type *type = &checker->pe->lp_table.types[record->event->receiver->type];
    const struct lp_type whole = *type;
    if (!with_reverse && type->declared.reverse)
        type->reverse = NULL;
    rollback_record(checker->pe, record);
    type->reverse = whole.reverse;
    checker->pe->counts.rolled_back--;
}

void checker_restore(struct checker *checker, struct lp *lp, struct picture *picture)
{
    struct picture *now = &checker->undone.memory;
    const struct plain_heap *heap = &checker_note(checker, lp)->heap;
    /* New blocks come first. */
    if (heap->first && heap->first->fresh) {
        picture_take(now, checker->pe, lp, heap, false);
        bool *reached = picture_trace(now);
        for (size_t i = 0; i < picture_count(now); i++)
            if (reached[i] && picture_piece(now, i)->plain)
                picture_piece(now, i)->plain->in_use = true;
        free(reached);
    }
    picture_restore(picture, checker->pe, lp);
}

void checker_end_dry_runs(struct checker *checker)
{
    checker->pe->memory_cap = checker->memory_cap;
    checker->pe->services->keeps_freed_blocks = false;
    interceptor_end_dry_runs(&checker->interceptor);
}
