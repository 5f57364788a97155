#include "services/services.h"

#include "services/alloc.h"
#include "services/state_saving.h"
#include "services/timers.h"

#include <stdlib.h>

void services_attach(struct services *services, struct pe *pe)
{
    pe->services = services;
    pe->on_timer = timer_note_firing;
}

/* Only the types that need it go through this, so the others pay nothing. */
static void forward_with_services(ebb_lp *lp, void *state, void *message)
{
    const struct lp_type *type = lp_table_type(&lp->pe->lp_table, lp->data);
    if (type->saves_state)
        state_saving_before_event(lp, &type->declared);
    if (unlikely(lp->pe->services->trace.lps.count))
        trace_event(lp);
    type->declared.forward(lp, state, message);
}

void services_choose_handlers(struct pe *pe, bool undoes)
{
    pe->after_rollback = NULL;
    for (size_t i = 0; i < pe->lp_table.type_count; i++) {
        struct lp_type *type = &pe->lp_table.types[i];
        type->saves_state = undoes && !type->declared.reverse;
        type->forward = type->saves_state || pe->services->trace.lps.count ? forward_with_services
                                                                           : type->declared.forward;
        type->commit = type->saves_state && type->declared.commit ? state_saving_run_commit
                                                                  : type->declared.commit;
        if (type->saves_state)
            pe->after_rollback = state_saving_coast_forward;
    }
    pe->fast_send_limit = pe->lp_table.total;
}

void services_set_kp_count(struct pe *pe, size_t count)
{
    lp_extra_unshard(pe);
    pe_set_kp_count(pe, count);
}

void services_clear(struct pe *pe)
{
    lp_extra_unshard(pe);
    state_saving_forget(pe);
    alloc_destroy(pe);
    map_destroy(&pe->services->shard.timers);
    pe_clear(pe);
}

void services_destroy(struct pe *pe)
{
    services_clear(pe);
    tallies_destroy(&pe->services->tallies);
    output_destroy(&pe->services->output);
    free(pe->services->trace.lps.all);
}

void services_open_worker(struct services *services, struct pe *pe, const struct pe *main_pe)
{
    const struct services *model = main_pe->services;
    *services = (struct services){.trace = model->trace, .will_be_packed = model->will_be_packed};
    services_attach(services, pe);
}

void services_close_worker(struct pe *pe, struct pe *main_pe)
{
    struct buffer *packed = &pe->services->output.scratch;
    buffer_clear(packed);
    tallies_pack(&pe->services->tallies, packed);
    tallies_absorb(&main_pe->services->tallies, packed->bytes, packed->size);
    tallies_destroy(&pe->services->tallies);
    buffer_destroy(packed);
    main_pe->lps_own_blocks |= pe->lps_own_blocks;
}
