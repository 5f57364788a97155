/* An event goes forward and back, which must leave no trace, and then forward again, which must do
 * the same. If its LP has pack handlers, it must do the same on an unpacked copy too. */
#include "kernel/execute.h"
#include "sched/check/checker.h"
#include "services/alloc.h"
#include "services/packing.h"

/* A container may grow on each of its first three round trips: from nothing to 1, 2 and 4. */
enum { MOST_ROUND_TRIPS = 5 };

static void observe(struct checker *checker, struct observation *seen, const struct event *event,
                    bool is_copy)
{
    picture_take(&seen->memory, checker->pe, event->receiver, &checker->present->heap, is_copy);
    buffer_set(&seen->message, event->message, event->size);
    buffer_set(&seen->call_log, checker->call_log.bytes, checker->call_log.size);
    seen->random = event->receiver->random;
    seen->bits = event->bits;
}

static void swap(struct observation *a, struct observation *b)
{
    const struct observation spare = *a;
    *a = *b;
    *b = spare;
}

/* Leaves what the event did in `later`, and what the one before did in `first`. Returns false if it
 * failed, or did what only a safe event may: the real run will then say more. */
static NOINLINE bool round_trip(struct checker *checker, struct event *event)
{
    struct pe *pe = checker->pe;
    struct record record;
    swap(&checker->first, &checker->later);
    buffer_clear(&checker->call_log);
    run_on_record(pe, event, &record);
    observe(checker, &checker->later, event, false);

    /* A reverse handler cannot be expected to undo half an event. */
    const bool failed = observation_has_failed(&checker->later);
    checker_undo(checker, &record, !failed);
    return !failed && !pe->has_error;
}

/* The kernel's undo cannot reach these. */
static bool plain_blocks_are_untouched(const struct picture *before, struct finding *finding)
{
    for (size_t i = 0; before->has_plain && i < picture_count(before); i++) {
        const struct piece *piece = picture_piece(before, i);
        if (!piece->plain || (!piece->plain->freed && !memcmp(picture_bytes(before, piece),
                                                              piece->span.place, piece->span.size)))
            continue;
        buffer_printf(&finding->text,
                      "the forward handler %s a block of %zu bytes from malloc or new, which no "
                      "rollback can undo",
                      piece->plain->freed ? "freed" : "changed", piece->span.size);
        finding->remedy =
            "Build the model with 'ebb build', or use ebb_alloc, or declare the type .irreversible";
        return false;
    }
    return true;
}

static enum likeness compare_undone(struct checker *checker, const struct event *event,
                                    struct observation *before)
{
    struct finding *finding = &checker->finding;
    struct observation *undone = &checker->undone;
    const struct lp_type *type = lp_table_type(&checker->pe->lp_table, event->receiver);
    if (type->saves_state && !plain_blocks_are_untouched(&before->memory, finding))
        return CONTENTS_DIFFER;
    static const char NOT_UNDONE[] = "the reverse handler did not undo the event: ";
    static const char NOT_SAVED[] = "the kernel's undo missed a store: ";
    const char *lead = type->saves_state ? NOT_SAVED : NOT_UNDONE;
    buffer_set(&finding->text, lead, strlen(lead));
    finding->remedy = type->saves_state
                          ? "Call EBB_SAVE before the change, or build the model with plain cc"
                          : "Undo that in reverse, or call EBB_SAVE before forward changes it, or "
                            "leave reverse out and the kernel saves the state";
    if (!compare_messages(before, undone, event, finding))
        return CONTENTS_DIFFER;
    return compare_memory(&before->memory, &undone->memory, &checker->later.memory,
                          checker_uses_malloc(checker, event->receiver, &undone->memory), finding);
}

static enum repeat compare_repeated(struct checker *checker, const struct event *event,
                                    struct finding *finding)
{
    struct observation *first = &checker->first, *again = &checker->later;
    static const char LEAD[] = "the forward handler gave two results for one input: ";
    buffer_set(&finding->text, LEAD, sizeof LEAD - 1);
    finding->remedy =
        "It must use only its state, its message, the shared data and ebb's draws: no "
        "static or global variable, rand(), clock, address or uninitialised memory";
    if (first->bits != again->bits) {
        buffer_printf(&finding->text, "its bits were %#x, and then %#x", first->bits, again->bits);
        return REPEAT_DIFFERENT;
    }
    const bool uses_malloc = checker_uses_malloc(checker, event->receiver, &again->memory);
    if (first->random == again->random && compare_memory(&first->memory, &again->memory, NULL,
                                                         uses_malloc, finding) == CONTENTS_DIFFER)
        return uses_malloc ? REPEAT_OTHER_BYTES : REPEAT_DIFFERENT;
    buffer_cut(&finding->text, sizeof LEAD - 1);
    finding->place = NULL;
    return compare_messages(first, again, event, finding)
               ? compare_calls(first, again, false, finding)
               : REPEAT_DIFFERENT;
}

/* A container that has grown must come back unchanged from a later round trip, or it is drifting.
 * Returns false if the event cannot be examined further. */
static bool examine_undo(struct checker *checker, struct event *event)
{
    struct observation grown = {0}, *before = &checker->before;
    enum likeness likeness = CONTENTS_GREW;
    for (int trip = 0; likeness == CONTENTS_GREW && trip < MOST_ROUND_TRIPS; trip++) {
        if (trip)
            swap(before = &grown, &checker->undone);
        finding_clear(&checker->finding);
        if (!round_trip(checker, event))
            break;
        observe(checker, &checker->undone, event, false);
        likeness = compare_undone(checker, event, before);
    }
    observation_destroy(&grown);
    if (likeness == CONTENTS_SAME)
        finding_clear(&checker->finding);
    return likeness == CONTENTS_SAME && !checker->handler_was_left;
}

/* Padding can differ at first, when the first call of a function leaves more on the stack. The
 * count stays out of the registers, which callees would leave there too. */
static bool examine_repetition(struct checker *checker, struct event *event)
{
    enum repeat verdict = REPEAT_OTHER_BYTES;
    for (volatile int trip = 0; verdict == REPEAT_OTHER_BYTES && trip < MOST_ROUND_TRIPS; trip++) {
        round_trip(checker, event);
        /* As when a slow handler is stopped by the watchdog. */
        if (checker->handler_was_left) {
            finding_clear(&checker->finding);
            return false;
        }
        verdict = compare_repeated(checker, event, &checker->finding);
    }
    if (verdict == REPEAT_SAME)
        finding_clear(&checker->finding);
    return verdict == REPEAT_SAME && !checker->pe->has_error;
}

static void examine_copy(struct checker *checker, struct event *event)
{
    struct finding *finding = &checker->finding;
    observe(checker, &checker->undone, event, true);
    if (checker->pe->has_error ||
        !compare_pointers(&checker->before.memory, &checker->undone.memory, finding))
        return;
    round_trip(checker, event);
    static const char LEAD[] = "the LP behaves differently once it is packed and unpacked: ";
    buffer_set(&finding->text, LEAD, sizeof LEAD - 1);
    finding->remedy = "The pack handler must write all that the state's pointers reach";
    /* The copy's blocks have other addresses, and what they leave on the stack can reach padding.
     */
    if (compare_calls(&checker->first, &checker->later, true, finding) == REPEAT_SAME)
        finding_clear(finding);
}

/* Swaps the LP for a copy that has been packed and unpacked, and has a dry run on that. */
static void examine_packing(struct checker *checker, struct event *event)
{
    struct pe *pe = checker->pe;
    struct lp *lp = event->receiver;
    struct buffer packed = {0};
    packing_pack_lp(pe, lp, &event->key, &packed);
    struct lp_extra *own = lp_extra_find(pe, lp);
    const struct lp_extra original = own ? *own : (struct lp_extra){.lp = lp};
    if (own)
        *own = (struct lp_extra){.lp = lp};
    packing_unpack_lp(pe, lp, &event->key, packed.bytes, packed.size);
    buffer_destroy(&packed);
    examine_copy(checker, event);
    if ((own = lp_extra_find(pe, lp))) {
        heap_destroy(&own->heap, &pe->pool);
        *own = original;
    }
}

static void restore(struct checker *checker, struct event *event)
{
    checker_restore(checker, event->receiver, &checker->before.memory);
    message_copy(event->message, checker->before.message.bytes, event->size);
    checker_end_dry_runs(checker);
}

void examine_event(struct checker *checker, struct event *event)
{
    struct pe *pe = checker->pe;
    pe->call_log = &checker->call_log;
    observe(checker, &checker->before, event, false);
    checker_begin_dry_runs(checker);
    const bool is_sound = examine_undo(checker, event) && examine_repetition(checker, event);
    restore(checker, event);
    if (is_sound && checker_type(checker, event->receiver)->pack) {
        checker_begin_dry_runs(checker);
        examine_packing(checker, event);
        restore(checker, event);
    }
    event->must_be_safe = false;
    pe->call_log = NULL;
    alloc_trim(pe, event->receiver);
    /* A write to a static variable, say, explains why two runs differed. */
    trespass_find(checker, &pe->running, HANDLER_FORWARD);
}
