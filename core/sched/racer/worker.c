#include "sched/racer/worker.h"

#include "kernel/execute.h"

#include <math.h>

/* Some microseconds, beside which a visit to the monitor costs little. */
enum { TICKS_A_SHORT_HAND = 15000, LARGEST_DEAL = 16 };

void runner_open(struct runner *runner, size_t number, struct track *track, struct pe *pe)
{
    /* Above any count of hands. */
    *runner = (struct runner){.track = track, .mark = UINT64_MAX - number, .deal = 1};
    branch_open(&runner->branch, pe, &track->monitor);
}

static _Atomic uint64_t *lock_of(const struct runner *runner, size_t kp)
{
    return &runner->track->locks[kp % RACE_LOCKS].word;
}

static struct kp *kp_of(const struct runner *runner, const struct event *event)
{
    return &runner->branch.pe.kps[event->receiver->kp];
}

/* A KP that was given back after this hand was taken counts as locked: it may have put events of
 * its own in the queue, before the hand's limit. */
static bool enter_kp(struct runner *runner, const struct event *event)
{
    _Atomic uint64_t *lock = lock_of(runner, event->receiver->kp);
    uint64_t word = atomic_load_explicit(lock, memory_order_relaxed);
    if (word == runner->mark)
        return true;
    if (word > runner->hands_before || !atomic_compare_exchange_strong(lock, &word, runner->mark))
        return false;
    runner->locked[runner->locked_count++] = lock;
    return true;
}

static bool is_straggler(const struct runner *runner, const struct event *event)
{
    const struct kp *kp = kp_of(runner, event);
    return event->key.time <= kp->latest &&
           key_before(&runner->branch.pe.order, &event->key, &kp_newest(kp)->event->key);
}

static void add_due(struct runner *runner, struct event *event)
{
    const struct order *order = &runner->branch.pe.order;
    size_t place = runner->due_count++;
    for (; place && key_before(order, &runner->due[place - 1]->key, &event->key); place--)
        runner->due[place] = runner->due[place - 1];
    runner->due[place] = event;
    prefetch_to_write(event->receiver);
    prefetch_to_write((char *)event->receiver + CACHE_LINE);
}

static void unlock_all(struct runner *runner)
{
    const uint64_t hands = ++runner->track->hands;
    while (runner->locked_count)
        atomic_store_explicit(runner->locked[--runner->locked_count], hands, memory_order_release);
}

bool runner_take_hand(struct runner *runner, size_t most)
{
    struct track *track = runner->track;
    struct pe *pe = runner->branch.trunk;
    runner->hands_before = track->hands;
    struct key *key;
    while ((key = queue_peek(&pe->queue)) && runner->due_count < MIN(runner->deal, most)) {
        /* The lock comes first, since whoever has it may be withdrawing this very timer. */
        struct event *event = event_of(key);
        const size_t locked = runner->locked_count;
        if (!enter_kp(runner, event))
            break;
        const bool pending = event->status == EVENT_PENDING;
        if (pending && track_admits(track, event) && !is_straggler(runner, event)) {
            take_from_queue(pe, event);
            add_due(runner, event);
            continue;
        }
        if (runner->locked_count > locked)
            atomic_store(runner->locked[--runner->locked_count], track->hands);
        if (pending)
            break;
        pe_drop_next(pe, event);
    }
    runner->limit = key ? *key : key_at_start_of(INFINITY);
    branch_start(&runner->branch);
    return runner->due_count;
}

bool runner_has_left_work(const struct runner *runner)
{
    if (runner->limit.time >= runner->track->end)
        return false;
    const struct event *next = event_of(queue_peek(&runner->branch.trunk->queue));
    return atomic_load(lock_of(runner, next->receiver->kp)) <= runner->track->hands;
}

/* Returns false if there is no room for all that has come due. */
static bool collect_due(struct runner *runner)
{
    struct pe *pe = &runner->branch.pe;
    for (struct key *key; (key = queue_peek(&pe->queue));) {
        if (!key_before(&pe->order, key, &runner->limit))
            break;
        if (runner->due_count == LONGEST_HAND)
            return false;
        queue_remove(&pe->queue, key);
        add_due(runner, event_of(key));
    }
    return true;
}

/* Much of this is in another core's cache, and can come while the present handler runs. */
static void prefetch_for(const struct runner *runner, const struct event *event)
{
    prefetch_to_write(event);
    prefetch_to_write(lock_of(runner, event->receiver->kp));
    prefetch_to_write(kp_of(runner, event));
    prefetch_to_write(pe_tables(&runner->branch.pe, event->receiver));
}

static bool run_next(struct runner *runner)
{
    struct pe *pe = &runner->branch.pe;
    struct event *event = runner->due[runner->due_count - 1];
    if (!enter_kp(runner, event) || event->status != EVENT_PENDING ||
        !track_admits(runner->track, event) || is_straggler(runner, event))
        return false;
    if (--runner->due_count)
        prefetch_for(runner, runner->due[runner->due_count - 1]);
    struct kp *kp = runner->entered[runner->ran++] = kp_of(runner, event);
    run_on_record(pe, event, kp_append(kp, &pe->pool, event->key.time));
    runner->has_uncertain = event->needs_certainty;
    return !event->needs_certainty && pe->pool.used <= runner->track->memory_brake;
}

/* A hand is given back for a thread that waits, and after any heavy event: the queue's order makes
 * for fewer stragglers. */
static bool is_worth_keeping(const struct runner *runner, uint64_t start)
{
    return !monitor_is_awaited(&runner->track->monitor) &&
           host_ticks() - start < runner->ran * TICKS_A_SHORT_HAND;
}

void runner_run_hand(struct runner *runner)
{
    const uint64_t start = host_ticks();
    const size_t dealt = runner->due_count;
    runner->ran = 0;
    while (runner->due_count && runner->ran < LONGEST_HAND && run_next(runner) &&
           collect_due(runner) && is_worth_keeping(runner, start))
        continue;
    /* Where events start chains, the later ones of a deal would let other threads overtake them. */
    if (runner->ran != dealt)
        runner->deal = 1;
    else if (host_ticks() - start < TICKS_A_SHORT_HAND)
        runner->deal = MIN(dealt + 1, LARGEST_DEAL);
    else
        runner->deal = MAX(dealt - 1, 1);
}

size_t runner_give_back_hand(struct runner *runner)
{
    struct pe *pe = runner->branch.trunk;
    while (runner->due_count)
        queue_insert(&pe->queue, &runner->due[--runner->due_count]->key);
    branch_merge(&runner->branch, &runner->track->parcels);
    for (size_t i = 0; i < runner->ran; i++)
        list_as_busy(pe, runner->entered[i]);
    runner->track->latest = MAX(runner->track->latest, runner->branch.pe.running.now);
    pe->uncommitted += runner->ran;
    runner->track->has_uncertain |= runner->has_uncertain;
    unlock_all(runner);
    return runner->ran;
}
