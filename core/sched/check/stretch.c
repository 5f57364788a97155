/* A stretch is many events that are run and then undone, as in a long rollback. It serves two ends.
 * It shows faults that no single event has: a reverse handler that works only right after its
 * event, and a forward handler that reads what a commit handler wrote. And a large LP is compared
 * once for the whole stretch; only if it differs are its events examined one by one. */
#include "base/memory.h"
#include "kernel/execute.h"
#include "sched/check/checker.h"
#include "sched/conservative.h"
#include "services/alloc.h"

#include <stdlib.h>

enum {
    BYTES_PER_EVENT = 1024, /* a stretch goes on until it has an event for so many bytes copied */
    EVENTS_PER_LP = 4,      /* and until LPs are likely to have had several */
    SHORTEST_STRETCH = 256,
    LONGEST_STRETCH = 1 << 17,
    REST = 3, /* after a stretch, small LPs have none for so many times its length */
    EDGE = 256,
};

struct step {
    struct record record;
    const struct lp *receiver;
    uint64_t hash; /* of its message and its LP's edges, before it ran */
};

/* What is needed only until the stretch is undone. */
struct copies {
    struct buffer lps;      /* those that have a picture of their start */
    struct buffer messages; /* as they were before their events */
    size_t bytes;           /* of the pictures */
    bool is_broken;         /* a handler was left half done, which no reverse handler can undo */
};

static struct step *step_at(const struct stretch *stretch, size_t index)
{
    return (struct step *)stretch->steps.bytes + index;
}

/* Undoing an earlier event can hide that a later one left a field changed, if both write it. Such
 * fields stand before or after a state's arrays, so those edges are compared for each event. A
 * container's fields may differ, and so these are left out. */
static uint64_t hash_edges(const struct checker *checker, struct event *event)
{
    struct lp *lp = event->receiver;
    const ebb_lp_type *type = checker_type(checker, lp);
    const size_t size = type->reverse && !checker_uses_malloc(checker, lp, checker->present->start)
                            ? type->state_size
                            : 0;
    const size_t first = MIN(size, EDGE), last = MIN(size - first, EDGE);
    return span_hash((struct span){event->message, event->size}) +
           span_hash((struct span){lp->state, first}) +
           span_hash((struct span){lp->state + size - last, last});
}

/* What a stretch sends to other ranks lies beyond it. */
static void drop_send(ebb_lp *sender, ebb_id to, const struct key *key, const void *message,
                      size_t size, struct sent *sent)
{
    (void)sender, (void)to, (void)key, (void)message, (void)size;
    sent->rank = SENT_NOTHING;
}

/* Returns false if there is no room for it. */
static bool picture_start(struct checker *checker, struct copies *copies, struct lp *lp,
                          size_t room)
{
    struct lp_note *note = checker->present = checker_note(checker, lp);
    if (note->start)
        return true;
    const size_t cost = checker_cost(checker, lp);
    if (copies->bytes + 4 * cost > room)
        return false;
    trespass_check_seal(checker, lp);
    note->start = must_allocate_zeroed(1, sizeof *note->start);
    picture_take(note->start, checker->pe, lp, &note->heap, false);
    buffer_append(&copies->lps, &lp, sizeof(struct lp *));
    copies->bytes += cost;
    return true;
}

/* Returns false if the stretch cannot go beyond this event. */
static bool step_forward(struct checker *checker, struct copies *copies, struct event *event)
{
    struct pe *pe = checker->pe;
    struct step *step = (struct step *)buffer_extend(&checker->stretch.steps, sizeof *step);
    *step = (struct step){.receiver = event->receiver, .hash = hash_edges(checker, event)};
    checker->stretch.length++;
    buffer_append(&copies->messages, event->message, event->size);
    take_from_queue(pe, event);
    run_on_record(pe, event, &step->record);
    copies->is_broken = checker->handler_was_left;
    if (!trespass_find(checker, &pe->running, HANDLER_FORWARD))
        return !event->must_be_safe;
    /* It may not do so again in its real run. */
    handler_enter(&pe->running, event->receiver, HANDLER_FORWARD, &event->key, NULL);
    checker_report(checker, &pe->running, &checker->finding);
    return false;
}

static void run_steps(struct checker *checker, struct copies *copies, size_t room)
{
    struct pe *pe = checker->pe;
    const struct stretch *stretch = &checker->stretch;
    const size_t used = pe->pool.used;
    const size_t shortest = MAX(EVENTS_PER_LP * pe->lp_table.count, SHORTEST_STRETCH);
    pe->defer_send = drop_send;
    while (stretch->length < MIN(MAX(shortest, copies->bytes / BYTES_PER_EVENT), LONGEST_STRETCH) &&
           pe->pool.used + copies->bytes + copies->messages.size < used + room) {
        struct event *event = next_safe_event(pe);
        if (!event || !picture_start(checker, copies, event->receiver, room) ||
            !step_forward(checker, copies, event))
            break;
    }
    pe->defer_send = NULL;
}

static void undo_steps(struct checker *checker, const struct copies *copies)
{
    struct pe *pe = checker->pe;
    void (*coast)(struct pe * pe) = pe->after_rollback;
    pe->after_rollback = NULL;
    size_t message_bytes = copies->messages.size;
    for (size_t i = checker->stretch.length; i-- > 0;) {
        struct step *step = step_at(&checker->stretch, i);
        struct event *event = step->record.event;
        checker->present = checker_note(checker, event->receiver);
        checker_undo(checker, &step->record, !copies->is_broken);
        if (!copies->is_broken && hash_edges(checker, event) != step->hash)
            checker->present->doubted_in = checker->stretch.number;
        message_bytes -= event->size;
        assert(!event->size || copies->messages.bytes);
        if (event->size)
            memcpy(event->message, copies->messages.bytes + message_bytes, event->size);
        event->must_be_safe = false;
        queue_insert(&pe->queue, &event->key);
    }
    pe->after_rollback = coast;
    coast(pe);
}

static void compare_with_start(struct checker *checker, struct lp *lp, struct lp_note *note)
{
    struct picture *now = &checker->undone.memory;
    struct finding *finding = &checker->stretch.finding;
    picture_take(now, checker->pe, lp, &note->heap, false);
    const bool has_reverse = checker_type(checker, lp)->reverse;
    const bool has_containers = has_reverse && checker_uses_malloc(checker, lp, now);
    struct difference at;
    if (contents_compare(note->start, now, NULL, has_containers, &at) != CONTENTS_DIFFER)
        return;
    note->doubted_in = checker->stretch.number;
    /* After many events there is no telling which bytes of a block are spare. */
    if (!has_reverse || at.blocks_moved || at.is != picture_piece(now, 0) || finding->text.size)
        return;
    buffer_printf(&finding->text,
                  "the reverse handler undoes one event, but not several in a row: ");
    compare_memory(note->start, now, NULL, has_containers, finding);
    finding->place = NULL;
    finding->remedy = "Keep what it needs in the message or the bits, which each event has to "
                      "itself, or use EBB_SAVE";
    checker->stretch.finding_at = checker->stretch.length;
    while (step_at(&checker->stretch, checker->stretch.finding_at - 1)->receiver != lp)
        checker->stretch.finding_at--;
}

void stretch_run(struct checker *checker)
{
    struct pe *pe = checker->pe;
    struct stretch *stretch = &checker->stretch;
    const struct pe_counts counts = pe->counts;
    const size_t room = checker_room(checker);
    struct copies copies = {0};
    stretch->number++;
    stretch->length = stretch->done = 0;
    buffer_clear(&stretch->steps);
    checker_begin_dry_runs(checker);
    run_steps(checker, &copies, room);
    undo_steps(checker, &copies);

    struct lp **lps = (struct lp **)copies.lps.bytes;
    const size_t lp_count = copies.lps.size / sizeof(struct lp *);
    for (size_t i = 0; i < lp_count; i++) {
        struct lp_note *note = checker_note(checker, lps[i]);
        if (!copies.is_broken)
            compare_with_start(checker, lps[i], note);
        checker_restore(checker, lps[i], note->start);
        picture_destroy(note->start);
        free(note->start);
        note->start = NULL;
    }
    checker_end_dry_runs(checker);
    for (size_t i = 0; i < lp_count; i++)
        alloc_trim(pe, lps[i]);
    checker->credit -=
        (int64_t)(copies.bytes - MIN(copies.bytes, stretch->length * BYTES_PER_EVENT));
    stretch->next_at = counts.committed + (1 + REST) * stretch->length;
    pe->counts = counts;
    buffer_destroy(&copies.lps);
    buffer_destroy(&copies.messages);
}

void stretch_follow(struct checker *checker, const struct event *event)
{
    struct stretch *stretch = &checker->stretch;
    struct finding *finding = &checker->finding;
    if (stretch->done >= stretch->length)
        return;
    const struct step *step = step_at(stretch, stretch->done++);
    if (finding->text.size || checker->suspicion.finding.text.size)
        return;
    if (step->receiver != event->receiver || step->record.time != event->key.time ||
        step->record.random != event->receiver->random) {
        buffer_printf(
            &finding->text,
            "the events up to this one went otherwise when they were run ahead of their commits");
        finding->remedy = "A forward handler must not read what a commit handler writes, nor use "
                          "an address or uninitialised memory";
    } else if (stretch->done == stretch->finding_at) {
        finding_move(finding, &stretch->finding);
    }
}
