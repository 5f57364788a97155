/* The scheduler that finds wrong handlers. It runs events as the conservative one does, and has
 * each examined first. checker.h tells how the work is divided. */
#include "base/memory.h"
#include "kernel/execute.h"
#include "sched/check/checker.h"
#include "sched/conservative.h"
#include "services/guard.h"

#include <stdlib.h>

/* Credit is counted in bytes copied. A run starts with enough to be thorough for a while. Stretches
 * may run up a debt, and an LP in doubt a larger one. */
enum { FIRST_CREDIT = 16 << 20, CREDIT_PER_EVENT = 128 };
static const int64_t DEBT_FOR_STRETCHES = -(INT64_C(1) << 28),
                     DEBT_FOR_DOUBTS = -(INT64_C(1) << 31);

enum {
    MOST_STORES = 1 << 18,
    SCRUBBED_STACK = 4096,
    COPIES_TO_EXAMINE = 8, /* of an LP: the observations, the kernel's, and the packed ones */
    /* A wrong reverse handler may crash in a stretch, so the plain faults are looked for first. */
    EVENTS_BEFORE_STRETCHES = 256
};

static struct checker *checker_of(const struct pe *pe)
{
    return ((const struct run *)pe)->scheduler_state;
}

/* ---- The model's handlers are called through these. */

static void before_store(void *place, size_t size, ebb_lp *lp, const void *code)
{
    struct checker *checker = checker_of(lp->pe);
    const char *stack_end = __builtin_frame_address(0);
    if ((uintptr_t)place - (uintptr_t)stack_end < (uintptr_t)(lp->guard->stack_top - stack_end))
        return;
    const struct store store = {{place, size}, code};
    if (checker->stores.size >= MOST_STORES * sizeof store)
        buffer_cut(&checker->stores, MOST_STORES / 2 * sizeof store);
    buffer_append(&checker->stores, &store, sizeof store);
    trespass_note_store(checker, lp, store);
    if (!checker->kernel_store)
        return;
    /* The kernel's function may put another in its place. */
    lp->thread->before_store = checker->kernel_store;
    checker->kernel_store(place, size, lp, code);
    checker->kernel_store = lp->thread->before_store;
    lp->thread->before_store = before_store;
}

static const ebb_lp_type *enter(ebb_lp *lp)
{
    struct checker *checker = checker_of(lp->pe);
    if (checker->runtime && lp->handler != HANDLER_COAST) {
        if (lp->handler != HANDLER_REVERSE)
            buffer_clear(&checker->stores);
        checker->kernel_store = lp->thread->before_store;
        lp->thread->before_store = before_store;
    }
    return checker_type(checker, lp->data);
}

static NOINLINE void scrub_stack(void)
{
    char stack[SCRUBBED_STACK];
    explicit_bzero(stack, sizeof stack);
}

/* A message's padding holds whatever the stack did, so each dry run must find that the same. The
 * zeros that outlive the call fill the registers which the handler's callees would leave there. */
static NOINLINE void call_afresh(handler_fn *forward, ebb_lp *lp, void *state, void *message)
{
    uintptr_t a = 0, b = 0, c = 0, d = 0, e = 0, f = 0, g = 0, h = 0, i = 0, j = 0;
    scrub_stack();
    __asm__ volatile(""
                     : "+g"(a), "+g"(b), "+g"(c), "+g"(d), "+g"(e), "+g"(f), "+g"(g), "+g"(h),
                       "+g"(i), "+g"(j));
    forward(lp, state, message);
    __asm__ volatile(""
                     :
                     : "g"(a), "g"(b), "g"(c), "g"(d), "g"(e), "g"(f), "g"(g), "g"(h), "g"(i),
                       "g"(j));
}

static void call_forward(ebb_lp *lp, void *state, void *message)
{
    checker_of(lp->pe)->handler_was_left = true;
    if (lp->pe->call_log)
        call_afresh(enter(lp)->forward, lp, state, message);
    else
        enter(lp)->forward(lp, state, message);
    checker_of(lp->pe)->handler_was_left = false;
}

static void call_reverse(ebb_lp *lp, void *state, void *message)
{
    enter(lp)->reverse(lp, state, message);
}

static void call_commit(ebb_lp *lp, void *state, void *message)
{
    enter(lp)->commit(lp, state, message);
    trespass_report(checker_of(lp->pe), lp);
}

static void visit(ebb_lp *lp, void (*handler)(ebb_lp *lp, void *state), void *state)
{
    struct checker *checker = checker_of(lp->pe);
    const struct lp_table *table = &lp->pe->lp_table;
    const bool is_last = lp->data == lp_table_at(table, table->count - 1);
    if (!checker->is_watching)
        trespass_start(checker);
    trespass_check_seal(checker, lp->data);
    if (handler)
        handler(lp, state);
    checker->watch.must_look |= is_last;
    trespass_report(checker, lp);
    trespass_seal(checker, lp->data);
    if (is_last && lp->handler == HANDLER_FINISH)
        trespass_finish(checker);
}

static void call_init(ebb_lp *lp, void *state)
{
    visit(lp, enter(lp)->init, state);
}

static void call_finish(ebb_lp *lp, void *state)
{
    visit(lp, enter(lp)->finish, state);
}

/* ---- Events */

static bool is_in_stretch(const struct checker *checker)
{
    return checker->stretch.done < checker->stretch.length;
}

/* Whether more than the kernel's own undo is at work, so that a sample of events proves little. */
static bool undoes_itself(struct checker *checker, const struct lp *lp)
{
    return checker_type(checker, lp)->reverse || checker_note(checker, lp)->heap.count;
}

static bool needs_stretch(struct checker *checker, const struct lp *lp)
{
    const ebb_lp_type *type = checker_type(checker, lp);
    if (is_in_stretch(checker) || type->irreversible || checker->credit <= DEBT_FOR_STRETCHES)
        return false;
    if (checker->pe->counts.committed >= checker->stretch.next_at &&
        (type->reverse || type->commit))
        return true;
    return checker->credit <= 0 && undoes_itself(checker, lp) &&
           checker_cost(checker, lp) > SMALL_LP;
}

static bool should_examine(struct checker *checker, struct lp *lp)
{
    const ebb_lp_type *type = checker_type(checker, lp);
    const size_t cost = checker_cost(checker, lp);
    if (type->irreversible || cost <= SMALL_LP)
        return !type->irreversible;
    const bool fits = cost <= checker_room(checker) / COPIES_TO_EXAMINE;
    const bool is_covered = is_in_stretch(checker);
    const bool is_doubted = is_covered && checker->present->doubted_in == checker->stretch.number;
    if (fits && checker->credit > (is_doubted ? DEBT_FOR_DOUBTS : 0)) {
        checker->credit -= (int64_t)cost;
        return true;
    }
    const bool is_missed = is_doubted || (!is_covered && (!fits || undoes_itself(checker, lp)));
    struct buffer *text = is_missed ? pe_warn(checker->pe, WARNING_PARTLY_CHECKED) : NULL;
    if (text)
        buffer_printf(
            text,
            "the LPs of type '%s' are so large that not all of their events were checked; "
            "check a smaller model too, on one rank",
            type->name);
    return false;
}

static void check_event(struct checker *checker, struct event *event)
{
    struct pe *pe = checker->pe;
    struct lp *lp = event->receiver;
    checker->present = checker_note(checker, lp);
    take_from_queue(pe, event);
    trespass_check_seal(checker, lp);
    if (should_examine(checker, lp))
        examine_event(checker, event);
    stretch_follow(checker, event);
    checker->credit += CREDIT_PER_EVENT;
    if (checker->finding.text.size) {
        handler_enter(&pe->running, lp, HANDLER_FORWARD, &event->key, NULL);
        checker_report(checker, &pe->running, &checker->finding);
        queue_insert(&pe->queue, &event->key);
        return;
    }
    /* The dead events that dry runs leave in the queue must not push a handler over the cap. */
    if (pe->dead && pe->pool.used > pe->memory_cap && checker->used_before <= pe->memory_cap)
        pe_shrink(pe);
    pe->overdraft_limit = pe->dead || pe->net->ranks > 1 ? pe->memory_cap : 0;
    run_forward(pe, event, NULL);
    trespass_report(checker, &pe->running);
    commit_event(pe, event);
    trespass_seal(checker, lp);
    checker->used_before = pe->pool.used;
}

static size_t check_events(struct pe *pe, size_t count)
{
    struct checker *checker = checker_of(pe);
    pe->fast_send_limit = 0; /* so that every send is logged, and tested */
    interceptor_enter(&checker->interceptor);
    for (struct event *event; count && (event = next_safe_event(pe)); count--) {
        if (needs_stretch(checker, event->receiver))
            stretch_run(checker);
        /* The stretch may have found an error at this very event. */
        if (pe_is_within_horizon(pe, event = pe_next_event(pe)))
            check_event(checker, event);
    }
    checker->present = NULL;
    return count;
}

static void run_check(struct run *run)
{
    struct checker *checker = run->scheduler_state;
    checker->stretch.length = 0; /* a pause may have changed what comes next */
    trespass_start(checker);
    run_windows(run, run->pe.net->ranks == 1, check_events);
    trespass_finish(checker);
}

/* ---- Setting up */

static struct plain_heap *present_heap(void *context)
{
    struct checker *checker = context;
    const ebb_lp *running = &checker->pe->running;
    if (!checker->present && !running->guard)
        return &checker->interceptor.common;
    if (checker->runtime)
        return &checker->unwatched;
    return &checker_note(checker, running->data)->heap;
}

static void intercept_plug_in(struct checker *checker, uintptr_t code)
{
    const struct library *plug_in = checker->libraries;
    checker->interceptor.present_heap = present_heap;
    checker->interceptor.context = checker;
    checker->library_count = libraries_of_model(code, checker->libraries);
    checker->sums_over_ranks = !checker->library_count || library_imports(plug_in, "ebb_sum") ||
                               library_imports(plug_in, "ebb_sum_integers") ||
                               library_imports(plug_in, "ebb_gather");
    if (checker->library_count)
        interceptor_start(&checker->interceptor, plug_in, checker->library_count,
                          !checker->runtime);
}

static void wrap_handlers(struct checker *checker)
{
    const struct lp_table *table = &checker->pe->lp_table;
    checker->types = must_allocate_zeroed(table->type_count + 1, sizeof *checker->types);
    for (size_t i = 0; i < table->type_count; i++) {
        ebb_lp_type *type = &table->types[i].declared;
        checker->types[i] = *type;
        type->init = call_init;
        type->forward = type->forward ? call_forward : NULL;
        type->reverse = type->reverse ? call_reverse : NULL;
        type->commit = type->commit ? call_commit : NULL;
        type->finish = call_finish;
    }
}

static void set_up(struct run *run, void (*setup)(ebb_sim *sim), ebb_sim *sim)
{
    struct checker *checker = run->scheduler_state = must_allocate_zeroed(1, sizeof *checker);
    checker->pe = &run->pe;
    checker->runtime = run->services.plug_in.runtime;
    checker->credit = FIRST_CREDIT;
    checker->watch.credit = (int64_t)16 * FIRST_CREDIT;
    checker->stretch.next_at = EVENTS_BEFORE_STRETCHES;
    intercept_plug_in(checker, (uintptr_t)setup);
    setup(sim);
    wrap_handlers(checker);
}

static void destroy(void *state)
{
    struct checker *checker = state;
    watch_clear(&checker->watch);
    interceptor_stop(&checker->interceptor);
    size_t cursor = 0;
    for (struct lp_note *note; (note = map_next(&checker->notes, &cursor));)
        free(note);
    map_destroy(&checker->notes);
    observation_destroy(&checker->before);
    observation_destroy(&checker->first);
    observation_destroy(&checker->later);
    observation_destroy(&checker->undone);
    picture_destroy(&checker->suspicion.picture);
    buffer_destroy(&checker->suspicion.finding.text);
    buffer_destroy(&checker->stretch.finding.text);
    buffer_destroy(&checker->stretch.steps);
    buffer_destroy(&checker->stray_store.text);
    buffer_destroy(&checker->finding.text);
    buffer_destroy(&checker->call_log);
    buffer_destroy(&checker->stores);
    free(checker->types);
    free(checker);
}

const struct scheduler SCHEDULER_CHECK = {
    .name = "check", .undoes = true, .set_up = set_up, .run = run_check, .destroy = destroy};
