#include "run/visit.h"

#include "run/round.h"
#include "services/guard.h"
#include "services/packing.h"
#include "services/state_saving.h"

/* So many LPs are visited between two drains, which keeps their sends from piling up. */
enum { VISITS_A_SLICE = 1 << 16 };

void visit_lps_together(struct run *run, enum handler handler, double now,
                        void (*visit)(ebb_lp *lp, void *state, void *context), void *context)
{
    struct pe *pe = &run->pe;
    const struct lp_table *lp_table = &pe->lp_table;
    if (run_agree_on_error(run))
        return;
    state_saving_expire(pe);
    /* An id stands where an event's time would, so that what orders events orders visits too. */
    struct key position;
    size_t index = 0;
    do {
        const size_t slice_end = MIN(index + VISITS_A_SLICE, lp_table->count);
        run->in_handlers = true;
        for (; index < slice_end && !pe->has_error && !output_is_full(&pe->services->output);
             index++) {
            struct lp *lp = lp_table_at(lp_table, index);
            position = key_at_start_of((double)lp->id);
            handler_enter(&pe->running, lp, handler, &position, NULL);
            pe->running.now = now;
            guard_call(&pe->running, visit, lp->state, context);
            pe->running.key = NULL;
        }
        run->in_handlers = false;
        round_note_stray_call(run);
        position = key_at_start_of(
            index < lp_table->count ? (double)lp_table_at(lp_table, index)->id : INFINITY);
        gvt_drain_together(&run->gvt, &position);
        output_flush_together(pe, &run->gvt.result.lowest.key);
    } while (!run_adopt_error_together(run) && isfinite(run->gvt.result.lowest.key.time));
}

static void call_init(ebb_lp *lp, void *state, void *context)
{
    (void)context;
    const ebb_lp_type *type = &lp_table_type(&lp->pe->lp_table, lp->data)->declared;
    if (type->init)
        type->init(lp, state);
    packing_check_for_addresses(lp->pe, lp->data);
}

static void call_finish(ebb_lp *lp, void *state, void *context)
{
    (void)context;
    const ebb_lp_type *type = &lp_table_type(&lp->pe->lp_table, lp->data)->declared;
    if (type->finish)
        type->finish(lp, state);
}

void visit_init_together(struct run *run)
{
    visit_lps_together(run, HANDLER_VISIT, 0, call_init, NULL);
}

void visit_finish_together(struct run *run)
{
    const struct lp_table *lp_table = &run->pe.lp_table;
    size_t type = 0;
    while (type < lp_table->type_count && !lp_table->types[type].declared.finish)
        type++;
    if (type < lp_table->type_count)
        run_make_room_for_visit(run);
    visit_lps_together(run, HANDLER_FINISH, run_now(run), call_finish, NULL);
}
