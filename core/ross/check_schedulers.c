#include "ross/check_schedulers.h"

#include "base/memory.h"
#include "kernel/execute.h"
#include "ross/handlers.h"
#include "ross/shim.h"
#include "ross/tiebreak.h"
#include "sched/conservative.h"

/* --synch=4 turns back when no more than this many of ROSS's events would be free. */
enum { SPARE_EVENTS = 1024 };

static const crv_checkpointer **checkpointers;
static size_t checkpointer_count;

void crv_add_custom_state_checkpoint(crv_checkpointer *checkpointer)
{
    checkpointers = array_grow(checkpointers, checkpointer_count, sizeof(crv_checkpointer *));
    checkpointers[checkpointer_count++] = checkpointer;
}

static const crv_checkpointer *checkpointer_for(const tw_lptype *type)
{
    static const crv_checkpointer plain;
    for (size_t i = 0; i < checkpointer_count; i++)
        if (checkpointers[i]->lptype == type)
            return checkpointers[i];
    return &plain;
}

/* An LP before an event. */
struct before {
    const crv_checkpointer *way;
    void *state;
    tw_rng_stream stream;
};

static struct before remember(const tw_lp *lp)
{
    struct before before = {.way = checkpointer_for(lp->type)};
    before.state = must_allocate_zeroed(1, MAX(before.way->sz_storage, lp->type->state_sz) + 1);
    if (before.way->save_lp)
        before.way->save_lp(before.state, lp->cur_state);
    else if (lp->type->state_sz)
        memcpy(before.state, lp->cur_state, lp->type->state_sz);
    if (lp->rng)
        before.stream = *lp->rng;
    return before;
}

static void show_state(const char *title, print_lpstate_f print, void *state, size_t size)
{
    fprintf(stderr, "%s:\n", title);
    if (print)
        print(stderr, "  ", state);
    else
        tw_fprint_binary_array(stderr, "  ", state, size);
}

static void fail_for_state(const tw_lp *lp, const struct before *before, struct event *event)
{
    const crv_checkpointer *way = before->way;
    const size_t size = lp->type->state_sz;
    show_state("Before the event", way->save_lp ? way->print_checkpoint : way->print_lp,
               before->state, size);
    show_state("After its reverse handler", way->print_lp, lp->cur_state, size);
    if (way->print_event) {
        double *header = (double *)event->message;
        fprintf(stderr, "The event:\n");
        way->print_event(stderr, "  ", lp->cur_state, header + tiebreak_size(header) + 1);
    }
    if (way->check_lps)
        shim_fail_lp(lp, "the reverse handler did not restore the state, says check_lps");
    size_t byte = 0;
    while (((char *)before->state)[byte] == ((char *)lp->cur_state)[byte])
        byte++;
    shim_fail_lp(lp, "the reverse handler did not restore the state: byte %zu differs", byte);
}

static void compare(const tw_lp *lp, const struct before *before, struct event *event)
{
    const size_t size = lp->type->state_sz;
    if (before->way->check_lps ? !before->way->check_lps(lp->cur_state, before->state)
                               : size && memcmp(lp->cur_state, before->state, size) != 0)
        fail_for_state(lp, before, event);
    if (lp->rng && memcmp(lp->rng->Cg, before->stream.Cg, sizeof lp->rng->Cg) != 0)
        shim_fail_lp(lp,
                     "the reverse handler did not restore the random stream: its count of draws "
                     "was %lu, and is %lu",
                     before->stream.count, lp->rng->count);
}

static size_t check_events(struct pe *pe, size_t count)
{
    for (struct event *event; count && (event = next_safe_event(pe)); count--) {
        const tw_lp *lp = proxy_of(event->receiver)->lp;
        const struct before before = remember(lp);
        struct record record;
        take_from_queue(pe, event);
        run_on_record(pe, event, &record);
        rollback_record(pe, &record);
        pe->counts.rolled_back--;
        compare(lp, &before, event);
        if (before.way->clean_lp)
            before.way->clean_lp(before.state);
        free(before.state);

        run_forward(pe, event, NULL);
        commit_event(pe, event);
    }
    return count;
}

static size_t run_and_undo_all(struct pe *pe, size_t count)
{
    const size_t pool =
        MAX((size_t)g_tw_events_per_pe + g_tw_events_per_pe_extra, SPARE_EVENTS + 1) - SPARE_EVENTS;
    pe->batch++;
    for (struct event *event;
         (!pe->uncommitted || pe->uncommitted + queue_count(&pe->queue) < pool) &&
         (event = pe_next_event(pe)) && !event->must_be_safe;)
        execute_speculatively(pe, event);
    rollback_everything(pe);
    pe->stop_time = 0;
    return count;
}

static void run_check(struct run *run)
{
    run_windows(run, true, check_events);
}

static void run_undo_all(struct run *run)
{
    run_windows(run, true, run_and_undo_all);
}

const struct scheduler SCHEDULER_ROLLBACK_CHECK = {
    .name = "check", .undoes = true, .run = run_check};
const struct scheduler SCHEDULER_UNDO_ALL = {
    .name = "undo-all", .undoes = true, .run = run_undo_all};
