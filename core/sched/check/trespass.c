/* Finds handlers that write where their LP has no business: static variables, the shared data, heap
 * blocks of no LP, and other LPs. Each rank has its own of the first three, and no rollback undoes
 * any of them. */
#include "sched/check/checker.h"

#include "base/format.h"
#include "sched/check/names.h"

#include <inttypes.h>

enum {
    PATIENCE = 1 << 30,
    COST_OF_HANDLER = 1 << 16, /* to a suspicion's patience, at least */
};

static const char *const REMEDIES[] = {
    [AREA_STATICS] = "Each rank has its own, and no rollback undoes it. Keep the value in an LP's "
                     "state, count with ebb_tally, or fill a table in setup",
    [AREA_SHARED] = "Change it only in a pause, or move it into an LP's state",
    [AREA_HEAP] = "Each rank has its own, and no rollback undoes it. Let each LP allocate what it "
                  "changes, in init, or count with ebb_tally"};
static const char SEND_INSTEAD[] = "An LP may reach another only by sending it an event";

static void watch_statics(struct watch *watch, unsigned char *start, const void *end)
{
    if (start && (uintptr_t)start < (uintptr_t)end)
        watch_add(watch, (struct span){start, (uintptr_t)end - (uintptr_t)start}, AREA_STATICS,
                  NULL);
}

/* A plug-in from `ebb build` has a runtime and a C++ library among its own variables. */
static void watch_library(struct watch *watch, const struct library *library,
                          const struct ebb_runtime *runtime)
{
    if (runtime) {
        watch_statics(watch, library->statics.place, runtime);
        watch_statics(watch, library->zeroed, runtime->zeroed_end);
        watch_statics(watch, library->thread_statics.place, runtime->thread_end());
    } else {
        watch_add(watch, library->statics, AREA_STATICS, NULL);
        watch_add(watch, library->thread_statics, AREA_STATICS, NULL);
    }
}

static void start_watch(struct checker *checker)
{
    struct pe *pe = checker->pe;
    struct watch *watch = &checker->watch;
    watch_clear(watch);
    checker->statics_made = checker->runtime ? checker->runtime->statics_made : 0;
    for (size_t i = 0; i < checker->library_count; i++)
        watch_library(watch, &checker->libraries[i], i ? NULL : checker->runtime);
    watch_add(watch, (struct span){(unsigned char *)pe->running.shared, pe->services->shared_size},
              AREA_SHARED, NULL);
    for (struct plain_block *block = checker->interceptor.common.first; block; block = block->next)
        watch_add(watch, block->span, AREA_HEAP, &block->watched);
    struct buffer *text =
        watch_start(watch, checker_room(checker)) ? NULL : pe_warn(pe, WARNING_PARTLY_CHECKED);
    if (text)
        buffer_printf(text, "the data that the LPs share is too large to copy under the memory "
                            "cap, so not all of it was "
                            "watched for changes; check a smaller model too");
}

void trespass_start(struct checker *checker)
{
    interceptor_enter(&checker->interceptor);
    checker->interceptor.calls = (struct noted_calls){0};
    checker->is_watching = true;
    start_watch(checker);
    /* A pause may have changed any LP. */
    for (size_t i = 0; i < checker->pe->lp_table.count; i++)
        trespass_seal(checker, lp_table_at(&checker->pe->lp_table, i));
}

/* Returns where to describe it, or NULL if there is one already. */
static struct finding *start_suspicion(struct checker *checker)
{
    if (checker->suspicion.finding.text.size)
        return NULL;
    checker->suspicion.patience = PATIENCE;
    return &checker->suspicion.finding;
}

/* ---- Other LPs */

static uint64_t hash_of(struct checker *checker, struct lp *lp, const struct lp_note *note)
{
    return picture_hash(checker->pe, lp, &note->heap) | 1;
}

void trespass_seal(struct checker *checker, struct lp *lp)
{
    struct lp_note *note = checker_note(checker, lp);
    const size_t cost = picture_cost(checker->pe, lp, &note->heap);
    const bool is_affordable = cost <= SMALL_LP || checker->credit > 0;
    note->hash = is_affordable ? hash_of(checker, lp, note) : 0;
    if (is_affordable && cost > SMALL_LP)
        checker->credit -= (int64_t)cost;
    if (lp == checker->suspicion.victim)
        picture_take(&checker->suspicion.picture, checker->pe, lp, &note->heap, false);
}

void trespass_check_seal(struct checker *checker, struct lp *lp)
{
    const struct lp_note *note = checker_note(checker, lp);
    if (!note->hash || checker->suspicion.victim || note->hash == hash_of(checker, lp, note))
        return;
    finding_clear(&checker->suspicion.finding);
    buffer_printf(&start_suspicion(checker)->text,
                  "a handler of another LP changed the memory of LP %" PRIu64 ", by time %s. %s",
                  (uint64_t)lp->id, format_real(checker->pe->latest).text, SEND_INSTEAD);
    checker->suspicion.victim = lp;
    trespass_seal(checker, lp);
}

/* An LP that has been written to once is compared after every handler, to catch the next writer. */
static bool has_changed_victim(struct checker *checker, const struct lp *running,
                               struct finding *finding)
{
    struct suspicion *suspicion = &checker->suspicion;
    struct lp *victim = suspicion->victim;
    if (!victim || victim == running || checker_note(checker, victim)->start)
        return false;
    struct picture *now = &checker->undone.memory;
    struct difference at;
    picture_take(now, checker->pe, victim, &checker_note(checker, victim)->heap, false);
    suspicion->patience -= (int64_t)now->bytes.size;
    if (contents_compare(&suspicion->picture, now, NULL, false, &at) == CONTENTS_SAME)
        return false;
    finding_clear(finding);
    buffer_printf(&finding->text, "the handler wrote into LP %" PRIu64 ": ", (uint64_t)victim->id);
    compare_memory(&suspicion->picture, now, NULL, false, finding);
    finding->remedy = SEND_INSTEAD;
    return true;
}

static struct span state_of(const struct checker *checker, struct lp *lp)
{
    return (struct span){lp->state, checker_type(checker, lp)->state_size};
}

static struct lp *lp_with_state_at(const struct checker *checker, uintptr_t address)
{
    const struct lp_table *table = &checker->pe->lp_table;
    if (!span_holds((struct span){(unsigned char *)table->storage, table->storage_size}, address))
        return NULL;
    for (size_t i = 0; i < table->count; i++)
        if (span_holds(state_of(checker, lp_table_at(table, i)), address))
            return lp_table_at(table, i);
    return NULL;
}

/* ---- Memory of no LP */

static void describe(const struct area *area, const unsigned char *place, const char *who,
                     struct finding *finding)
{
    const size_t offset = (size_t)(place - area->span.place);
    finding_clear(finding);
    buffer_printf(&finding->text, "%s changed ", who);
    if (area->kind == AREA_STATICS)
        name_variable(place, &finding->text);
    else if (area->kind == AREA_SHARED)
        buffer_printf(&finding->text, "the shared data, at byte %zu", offset);
    else
        buffer_printf(&finding->text,
                      "byte %zu of a block of %zu bytes from malloc or new that belongs to no LP",
                      offset, area->span.size);
    finding->place = place;
    finding->remedy = REMEDIES[area->kind];
}

static bool may_be_undone(const struct checker *checker, const ebb_lp *lp, enum handler handler)
{
    return (handler == HANDLER_FORWARD || handler == HANDLER_REVERSE) &&
           !checker_type(checker, lp->data)->irreversible;
}

void trespass_note_store(struct checker *checker, ebb_lp *lp, struct store store)
{
    const unsigned char *place = store.span.place;
    struct finding *finding = &checker->stray_store;
    if (span_holds(state_of(checker, lp->data), (uintptr_t)place) || finding->text.size ||
        !store.span.size)
        return;
    struct area *area = watch_find(&checker->watch, place);
    const struct lp *victim = lp_with_state_at(checker, (uintptr_t)place);
    if (victim) {
        buffer_printf(&finding->text,
                      "the handler wrote into LP %" PRIu64 ", at byte %td of its state",
                      (uint64_t)victim->id, place - victim->state);
        finding->place = place;
        finding->remedy = SEND_INSTEAD;
    } else if (area && may_be_undone(checker, lp, lp->handler)) {
        describe(area, place, "the handler", finding);
    } else if (area) {
        watch_make_hot(&checker->watch, area, place);
    }
    checker_explain(checker, finding);
}

/* An init handler may fill in its own LP's part of a table. Who reads that cannot be seen. */
static void doubt_init(struct checker *checker, ebb_lp *lp, struct change change)
{
    const struct lp *exposed = lp_with_state_at(checker, change.word);
    struct finding *suspected = exposed ? start_suspicion(checker) : NULL;
    if (suspected) {
        describe(change.area, change.place, "an init handler", suspected);
        buffer_printf(&suspected->text, ", and left a pointer to LP %" PRIu64 " there",
                      (uint64_t)exposed->id);
        suspected->remedy = SEND_INSTEAD;
        checker_explain(checker, suspected);
    }
    struct buffer *text = exposed ? NULL : handler_start_warning(lp, WARNING_STATIC);
    if (!text)
        return;
    struct finding finding = {0};
    describe(change.area, change.place, "the init handler", &finding);
    finding.remedy = "Only its own rank sees that, so results differ if another LP reads it. Fill "
                     "tables in setup";
    checker_explain(checker, &finding);
    buffer_printf(text, "%s", finding.text.bytes);
    buffer_destroy(&finding.text);
}

static bool has_changed_watch(struct checker *checker, ebb_lp *lp, enum handler handler,
                              struct finding *finding)
{
    /* Handlers that run once may count on each rank, if the model adds the ranks up. */
    const bool is_free = checker_type(checker, lp->data)->irreversible ||
                         (handler != HANDLER_FORWARD && checker->sums_over_ranks);
    const struct change change = watch_look(&checker->watch);
    const bool is_excused = is_free || (!change.is_recent && checker->may_have_changed);
    checker->may_have_changed =
        !checker->watch.is_current && (checker->may_have_changed || is_free);
    if (is_excused || !change.place)
        return false;
    struct finding *suspected = NULL;
    if (handler == HANDLER_VISIT && !change.is_repeated) {
        doubt_init(checker, lp, change);
    } else if (change.is_recent) {
        describe(change.area, change.place, "the handler", finding);
        return true;
    } else if ((suspected = start_suspicion(checker))) {
        describe(change.area, change.place, "this handler or an earlier one", suspected);
        checker_explain(checker, suspected);
        checker->watch.credit += PATIENCE;
    }
    return false;
}

static bool has_made_wrong_call(struct checker *checker, const ebb_lp *lp, enum handler handler,
                                struct finding *finding)
{
    const struct noted_calls calls = checker->interceptor.calls;
    const bool is_undoable = may_be_undone(checker, lp, handler);
    if (!(calls.random && !checker_type(checker, lp->data)->irreversible) &&
        !(is_undoable && (calls.output || calls.freed_foreign)))
        return false;
    finding_clear(finding);
    if (calls.random)
        buffer_printf(&finding->text,
                      "the handler called %s(), whose numbers differ with the rank count and "
                      "after a rollback. Use ebb_uniform or ebb_below",
                      calls.random);
    else if (calls.output)
        buffer_printf(&finding->text,
                      "the handler wrote to %s itself, which it would also do for events that are "
                      "undone. Use ebb_printf or ebb_fprintf, or build the model with 'ebb build'",
                      calls.output);
    else
        buffer_printf(
            &finding->text,
            "the handler freed a block from malloc or new that its LP did not allocate. "
            "LPs may share only what they leave unchanged, and a message must hold no pointers");
    return true;
}

bool trespass_find(struct checker *checker, ebb_lp *lp, enum handler handler)
{
    struct finding *finding = &checker->finding;
    /* The making of a static object within a function is no trespass. */
    if (checker->interceptor.calls.made_static ||
        (checker->runtime && checker->runtime->statics_made != checker->statics_made))
        start_watch(checker);
    const bool has_strayed = checker->stray_store.text.size;
    if (has_strayed)
        finding_move(finding, &checker->stray_store);
    const bool has_trespassed = has_strayed || has_made_wrong_call(checker, lp, handler, finding) ||
                                has_changed_victim(checker, lp->data, finding) ||
                                has_changed_watch(checker, lp, handler, finding);
    checker->interceptor.calls = (struct noted_calls){0};
    return has_trespassed;
}

void trespass_report(struct checker *checker, ebb_lp *lp)
{
    struct suspicion *suspicion = &checker->suspicion;
    if (trespass_find(checker, lp, lp->handler))
        checker_report(checker, lp, &checker->finding);
    if (suspicion->finding.text.size && (suspicion->patience -= COST_OF_HANDLER) <= 0)
        checker_report(checker, lp, &suspicion->finding);
}

void trespass_finish(struct checker *checker)
{
    struct pe *pe = checker->pe;
    struct finding *suspected = &checker->suspicion.finding;
    checker->is_watching = false;
    for (size_t i = 0; i < pe->lp_table.count && !pe->has_error; i++)
        trespass_check_seal(checker, lp_table_at(&pe->lp_table, i));
    if (!checker->watch.is_current && !pe->has_error) {
        checker->watch.must_look = true;
        const struct change change = watch_look(&checker->watch);
        if (change.place && !checker->may_have_changed && start_suspicion(checker))
            describe(change.area, change.place, "a handler", suspected);
    }
    if (!suspected->text.size)
        finding_move(suspected, &checker->stretch.finding);
    struct buffer *text = suspected->text.size && !pe->has_error ? pe_fail(pe, &pe->gvt.key) : NULL;
    if (text) {
        checker_explain(checker, suspected);
        buffer_printf(text, "%s", suspected->text.bytes);
    }
    finding_clear(suspected);
    checker->suspicion.victim = NULL;
    checker->may_have_changed = false;
}
