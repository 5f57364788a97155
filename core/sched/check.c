/* The scheduler that finds wrong handlers. Before an event runs safely, it has two dry runs:
 * forward and back, which must leave no trace, and forward again, which must do the same.
 * If its LP has pack handlers, it must do the same on an unpacked copy too. */
#include "kernel/execute.h"
#include "sched/check_compare.h"
#include "sched/conservative.h"
#include "services/alloc.h"
#include "services/packing.h"

enum { SCRUBBED_STACK = 4096 };

struct checker {
    struct observation before, first, later, undone;
    struct buffer call_log;
};

/* A message's padding holds whatever the stack did, so each dry run must find it the same. */
static NOINLINE void scrub_stack(void)
{
    char stack[SCRUBBED_STACK];
    explicit_bzero(stack, sizeof stack);
}

/* Leaves what the event did in `later`, and what undoing it left in `undone`. */
static NOINLINE void dry_run(struct pe *pe, struct event *event, struct checker *checker)
{
    struct record record;
    buffer_clear(&checker->call_log);
    scrub_stack();
    run_on_record(pe, event, &record);
    observe(&checker->later, pe, event, &checker->call_log);
    rollback_record(pe, &record);
    observe(&checker->undone, pe, event, NULL);
    event->must_be_safe = false;
    pe->counts.rolled_back--;
}

static void keep_as_first(struct checker *checker)
{
    const struct observation spare = checker->first;
    checker->first = checker->later;
    checker->later = spare;
}

/* Returns false, with the reason in `finding`, if the handlers are wrong. */
static bool examine(struct pe *pe, struct event *event, struct checker *checker,
                    struct buffer *finding)
{
    const bool saves_state = lp_table_type(&pe->lp_table, event->receiver)->saves_state;
    observe(&checker->before, pe, event, NULL);
    dry_run(pe, event, checker);
    /* The model's own error will say more than anything that it leaves behind. */
    if (observation_has_failed(&checker->later) || pe->has_error)
        return true;
    if (!compare_undone(&checker->before, &checker->undone, saves_state, finding))
        return false;

    /* Padding can differ once, when the first call of a function leaves more on the stack. */
    for (bool lenient = true;; lenient = false) {
        keep_as_first(checker);
        dry_run(pe, event, checker);
        const enum repeat verdict = compare_repeated(&checker->first, &checker->later, finding);
        if (verdict == REPEAT_DIFFERENT || (verdict == REPEAT_SENT_OTHER_BYTES && !lenient))
            return false;
        buffer_clear(finding);
        if (verdict == REPEAT_SAME)
            return true;
    }
}

/* Swaps the LP for a copy that has been packed and unpacked, and has a dry run of the event on
 * that. */
static bool examine_packing(struct pe *pe, struct event *event, struct checker *checker,
                            struct buffer *finding)
{
    struct lp *lp = event->receiver;
    if (!lp_table_type(&pe->lp_table, lp)->declared.pack || pe->has_error ||
        observation_has_failed(&checker->later))
        return true;
    struct buffer packed = {0};
    packing_pack_lp(pe, lp, &event->key, &packed);
    struct lp_extra *own = lp_extra_find(pe, lp);
    const struct lp_extra original = own ? *own : (struct lp_extra){.lp = lp};
    if (own)
        *own = (struct lp_extra){.lp = lp};
    packing_unpack_lp(pe, lp, &event->key, packed.bytes, packed.size);
    buffer_destroy(&packed);

    observe(&checker->undone, pe, event, NULL);
    bool sound = pe->has_error || compare_pointers(&checker->before, &checker->undone, finding);
    if (sound && !pe->has_error) {
        keep_as_first(checker);
        dry_run(pe, event, checker);
        sound = compare_unpacked(&checker->first, &checker->later, finding);
    }

    if ((own = lp_extra_find(pe, lp))) {
        heap_destroy(&own->heap, &pe->pool);
        *own = original;
    }
    snapshot_restore(checker->before.snapshot.bytes, checker->before.snapshot.size);
    return sound;
}

static void check_event(struct pe *pe, struct event *event, struct checker *checker)
{
    take_from_queue(pe, event);
    struct buffer finding = {0};
    pe->call_log = &checker->call_log;
    pe->fast_send_limit = 0; /* for the real run too, where a wrong send fails */
    const bool sound =
        examine(pe, event, checker, &finding) && examine_packing(pe, event, checker, &finding);
    pe->call_log = NULL;
    alloc_trim(pe, event->receiver);

    if (sound) {
        run_forward(pe, event, NULL);
        commit_event(pe, event);
    } else {
        handler_enter(&pe->running, event->receiver, HANDLER_FORWARD, &event->key, NULL);
        ebb_fail(&pe->running, "%s", finding.bytes);
        queue_insert(&pe->queue, &event->key);
    }
    buffer_destroy(&finding);
}

static size_t check_events(struct pe *pe, size_t count)
{
    struct checker checker = {0};
    for (struct event *event; count && (event = next_safe_event(pe)); count--)
        check_event(pe, event, &checker);
    observation_destroy(&checker.before);
    observation_destroy(&checker.first);
    observation_destroy(&checker.later);
    observation_destroy(&checker.undone);
    buffer_destroy(&checker.call_log);
    return count;
}

static void run_check(struct run *run)
{
    run_windows(run, run->pe.net->ranks == 1, check_events);
}

const struct scheduler SCHEDULER_CHECK = {.name = "check", .undoes = true, .run = run_check};
