/* The scheduler that finds wrong handlers. Before an event runs for good, it is rehearsed twice:
 * forward and back, which must leave no trace, and forward again, which must do the same.
 * If its LP has pack handlers, it must do the same on an unpacked copy too. */
#include "kernel/execute.h"
#include "services/packing.h"
#include "sched/check_compare.h"
#include "sched/conservative.h"

enum { SCRUBBED_STACK = 4096 };

struct checker {
    struct observation before, first, later, undone;
    struct buffer transcript;
};

/* A message's padding holds whatever the stack did, so each rehearsal must find it the same. */
static NOINLINE void scrub_stack(void)
{
    char stack[SCRUBBED_STACK];
    explicit_bzero(stack, sizeof stack);
}

/* Leaves what the event did in `later`, and what undoing it left in `undone`. */
static NOINLINE void rehearse(struct pe *pe, struct event *event, struct checker *checker)
{
    struct record record;
    buffer_clear(&checker->transcript);
    scrub_stack();
    run_on_record(pe, event, &record);
    observe(&checker->later, pe, event, &checker->transcript);
    rollback_record(pe, &record);
    observe(&checker->undone, pe, event, NULL);
    event->needs_certainty = false;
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
    const bool saves_state = population_type(&pe->population, event->receiver)->saves_state;
    observe(&checker->before, pe, event, NULL);
    rehearse(pe, event, checker);
    /* The model's own error will say more than anything that it leaves behind. */
    if (observation_has_failed(&checker->later) || pe->faulty)
        return true;
    if (!compare_undone(&checker->before, &checker->undone, saves_state, finding))
        return false;

    /* Padding can differ once, when the first call of a function leaves more on the stack. */
    for (bool lenient = true;; lenient = false) {
        keep_as_first(checker);
        rehearse(pe, event, checker);
        const enum repeat verdict = compare_repeated(&checker->first, &checker->later, finding);
        if (verdict == REPEAT_DIFFERENT || (verdict == REPEAT_SENT_OTHER_BYTES && !lenient))
            return false;
        buffer_clear(finding);
        if (verdict == REPEAT_SAME)
            return true;
    }
}

/* Swaps the LP for a copy that has been packed and unpacked, and rehearses the event on that. */
static bool examine_packing(struct pe *pe, struct event *event, struct checker *checker,
                            struct buffer *finding)
{
    struct lp_data *lp = event->receiver;
    if (!population_type(&pe->population, lp)->declared.pack || pe->faulty ||
        observation_has_failed(&checker->later))
        return true;
    struct buffer packed = {0};
    packing_pack_lp(pe, lp, &event->key, &packed);
    struct belongings *own = belongings_find(pe, lp);
    const struct belongings original = own ? *own : (struct belongings){.lp = lp};
    if (own)
        *own = (struct belongings){.lp = lp};
    blocks_release(pe, &pe->undone_blocks);
    packing_unpack_lp(pe, lp, &event->key, packed.bytes, packed.size);
    buffer_destroy(&packed);

    observe(&checker->undone, pe, event, NULL);
    bool sound = pe->faulty || compare_pointers(&checker->before, &checker->undone, finding);
    if (sound && !pe->faulty) {
        keep_as_first(checker);
        rehearse(pe, event, checker);
        sound = compare_unpacked(&checker->first, &checker->later, finding);
    }

    if ((own = belongings_find(pe, lp))) {
        blocks_release(pe, &own->blocks);
        *own = original;
    }
    image_restore(checker->before.image.bytes, checker->before.image.size);
    return sound;
}

static void check_event(struct pe *pe, struct event *event, struct checker *checker)
{
    take_from_queue(pe, event);
    struct buffer finding = {0};
    pe->transcript = &checker->transcript;
    pe->unchecked_ids = 0; /* for the real run too, where a wrong send fails */
    const bool sound =
        examine(pe, event, checker, &finding) && examine_packing(pe, event, checker, &finding);
    pe->transcript = NULL;
    blocks_release(pe, &pe->undone_blocks);

    if (sound) {
        run_forward(pe, event, NULL);
        commit_event(pe, event);
    } else {
        lp_enter(&pe->running, event->receiver, HANDLER_FORWARD, &event->key, NULL);
        ebb_fail(&pe->running, "%s", finding.bytes);
        queue_insert(&pe->queue, &event->key);
    }
    buffer_destroy(&finding);
}

static size_t check_events(struct pe *pe, size_t count)
{
    struct checker checker = {0};
    for (struct event *event; count && (event = next_certain_event(pe)); count--)
        check_event(pe, event, &checker);
    observation_destroy(&checker.before);
    observation_destroy(&checker.first);
    observation_destroy(&checker.later);
    observation_destroy(&checker.undone);
    buffer_destroy(&checker.transcript);
    return count;
}

static void run_check(struct run *run)
{
    run_windows(run, run->pe.net->ranks == 1, check_events);
}

const struct scheduler SCHEDULER_CHECK = {.name = "check", .undoes = true, .run = run_check};
