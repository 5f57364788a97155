#include "services/services.h"

#include "services/alloc.h"
#include "services/runtime.h"
#include "services/state_saving.h"
#include "services/timers.h"

#include <stdlib.h>

void services_attach(struct services *services, struct pe *pe)
{
    pe->services = services;
    pe->running.thread = &services->no_runtime;
    services->tallies.memory = services->levels.memory = &pe->pool.used;
    pe->on_timer = timer_note_firing;
}

static const struct lp_type *type_of(const ebb_lp *lp)
{
    return lp_table_type(&lp->pe->lp_table, lp->data);
}

static void run_guarded_commit(ebb_lp *lp, void *state, void *message)
{
    guard_call(lp, type_of(lp)->declared.commit, state, message);
}

/* For the rare cases. A speculative event of an irreversible type does nothing but ask to be safe.
 */
static void run_any_forward(ebb_lp *lp, void *state, void *message)
{
    const struct lp_type *type = type_of(lp);
    if (type->declared.irreversible && !handler_require_safe(lp))
        return;
    if (lp->pe->services->trace.lps.count)
        trace_event(lp);
    (type->saves_state ? state_saving_run_forward : guard_run_forward)(lp, state, message);
}

/* A type goes through no more than it needs, so plain ones pay nothing. */
static void choose_for_type(struct lp_type *type, const struct services *services, bool undoes)
{
    const ebb_lp_type *declared = &type->declared;
    const struct ebb_runtime *runtime = services->plug_in.runtime;
    type->saves_state = undoes && !declared->reverse && !declared->irreversible;
    type->logs_stores = type->saves_state && runtime && !runtime->log_gap;
    type->forward = runtime ? guard_run_forward : declared->forward;
    type->reverse = runtime && declared->reverse ? runtime_run_reverse : declared->reverse;
    type->commit = runtime && declared->commit ? run_guarded_commit : declared->commit;
    if (type->saves_state)
        type->forward = state_saving_run_forward;
    if (type->saves_state && !type->logs_stores && declared->commit) {
        type->reverse = state_saving_keep_commits;
        type->commit = state_saving_run_commit;
    }
    if (declared->irreversible)
        type->reverse = NULL;
    if (declared->irreversible || services->trace.lps.count)
        type->forward = run_any_forward;
}

void services_choose_handlers(struct pe *pe, bool undoes)
{
    for (size_t i = 0; i < pe->lp_table.type_count; i++)
        choose_for_type(&pe->lp_table.types[i], pe->services, undoes);
    pe->after_rollback = state_saving_coast_forward;
    pe->fast_send_limit = pe->lp_table.total;
}

void services_relieve_memory(struct pe *pe)
{
    state_saving_drop_all(pe);
    alloc_collect_garbage(pe);
}

void services_set_kp_count(struct pe *pe, size_t count)
{
    lp_extra_unshard(pe);
    pe_set_kp_count(pe, count);
}

void services_drop_lp(struct pe *pe, const struct lp *lp)
{
    ledger_drop(pe, lp);
    struct lp_extra *extra = lp_extra_find(pe, lp);
    if (!extra)
        return;
    map_remove(&shard_of(pe, lp)->lp_extras, lp->id);
    lp_extra_free(pe, extra);
}

void services_clear(struct pe *pe)
{
    state_saving_drop_all(pe);
    size_t cursor = 0;
    for (struct lp_extra *extra; (extra = map_next(&pe->services->shard.lp_extras, &cursor));)
        lp_extra_free(pe, extra);
    map_destroy(&pe->services->shard.lp_extras);
    map_destroy(&pe->services->tombstones);
    map_destroy(&pe->services->shard.timers);
    ledgers_drop_all(pe);
    pe_clear(pe);
}

void services_destroy(struct pe *pe)
{
    services_clear(pe);
    /* The destructors of static variables may run only as the process ends. */
    pe->pool.keeps_pages = pe->services->has_foreign_stores;
    pe->may_have_leaked |= pe->services->has_foreign_stores;
    tallies_destroy(&pe->services->tallies);
    levels_clear(&pe->services->levels);
    ledger_empty(pe, &pe->services->stand_in_ledger);
    output_destroy(&pe->services->output);
    free(pe->services->trace.lps.all);
}

void services_open_worker(struct services *services, struct pe *pe, const struct pe *main_pe)
{
    const struct services *model = main_pe->services;
    *services = (struct services){.trace = model->trace,
                                  .measuring = model->measuring,
                                  .will_be_packed = model->will_be_packed,
                                  .has_foreign_stores = model->has_foreign_stores,
                                  .shared_size = model->shared_size,
                                  .plug_in = model->plug_in,
                                  .epoch = model->epoch,
                                  .standard_output = model->standard_output,
                                  .standard_error = model->standard_error};
    services_attach(services, pe);
}

void services_close_worker(struct pe *pe, struct pe *main_pe)
{
    struct buffer *packed = &pe->services->output.scratch;
    buffer_clear(packed);
    tallies_pack(&pe->services->tallies, packed);
    tallies_absorb(&main_pe->services->tallies, packed->bytes, packed->size);
    /* It was the main PE that committed their values, and counted their memory. */
    pe->services->tallies.memory = &main_pe->pool.used;
    tallies_destroy(&pe->services->tallies);
    buffer_clear(packed);
    levels_pack(&pe->services->levels, false, packed);
    levels_absorb(&main_pe->services->levels, packed->bytes, packed->size);
    levels_clear(&pe->services->levels);
    buffer_destroy(packed);
    main_pe->keeps_statistics |= pe->keeps_statistics;
    main_pe->services->has_foreign_stores |= pe->services->has_foreign_stores;
    main_pe->may_have_leaked |= pe->may_have_leaked;
    main_pe->lps_own_blocks |= pe->lps_own_blocks;
}
