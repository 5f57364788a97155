#include "sched/racer/worker.h"

#include "kernel/execute.h"
#include "services/lp_extra.h"

#include <math.h>

/* Some microseconds, beside which a visit to the monitor costs little. */
enum { TICKS_PER_SHORT_BATCH = 15000, LARGEST_TAKE = 16 };

void worker_open(struct worker *worker, size_t number, struct shared_window *window, struct pe *pe)
{
    /* Above any count of batches. */
    *worker = (struct worker){.window = window, .lock_owner = UINT64_MAX - number, .take = 1};
    worker_pe_open(&worker->worker_pe, pe, &window->monitor);
}

static _Atomic uint64_t *lock_of(const struct worker *worker, size_t kp)
{
    return &worker->window->locks[kp % KP_LOCKS].word;
}

static struct kp *kp_of(const struct worker *worker, const struct event *event)
{
    return &worker->worker_pe.pe.kps[event->receiver->kp];
}

/* A KP that was given back after this batch was taken counts as locked: it may have put events of
 * its own in the queue, before the batch's limit. */
static bool enter_kp(struct worker *worker, const struct event *event)
{
    _Atomic uint64_t *lock = lock_of(worker, event->receiver->kp);
    uint64_t word = atomic_load_explicit(lock, memory_order_relaxed);
    if (word == worker->lock_owner)
        return true;
    if (word > worker->batches_before ||
        !atomic_compare_exchange_strong(lock, &word, worker->lock_owner))
        return false;
    worker->locked[worker->locked_count++] = lock;
    return true;
}

static bool is_straggler(const struct worker *worker, const struct event *event)
{
    const struct kp *kp = kp_of(worker, event);
    return event->key.time <= kp->latest &&
           key_before(&worker->worker_pe.pe.order, &event->key, &kp_newest(kp)->event->key);
}

static void add_due(struct worker *worker, struct event *event)
{
    const struct order *order = &worker->worker_pe.pe.order;
    size_t place = worker->due_count++;
    for (; place && key_before(order, &worker->due[place - 1]->key, &event->key); place--)
        worker->due[place] = worker->due[place - 1];
    worker->due[place] = event;
    prefetch_to_write(event->receiver);
    prefetch_to_write((char *)event->receiver + CACHE_LINE);
}

static void unlock_all(struct worker *worker)
{
    const uint64_t batches = ++worker->window->batches;
    while (worker->locked_count)
        atomic_store_explicit(worker->locked[--worker->locked_count], batches,
                              memory_order_release);
}

bool worker_take_batch(struct worker *worker, size_t most)
{
    struct shared_window *window = worker->window;
    struct pe *pe = worker->worker_pe.main_pe;
    worker->batches_before = window->batches;
    struct key *key;
    while ((key = queue_peek(&pe->queue)) && worker->due_count < MIN(worker->take, most)) {
        /* The lock comes first, since whoever has it may be withdrawing this very timer. */
        struct event *event = event_of(key);
        const size_t locked = worker->locked_count;
        if (!enter_kp(worker, event))
            break;
        const bool pending = event->status == EVENT_PENDING;
        if (pending && window_admits(window, event) && !is_straggler(worker, event)) {
            take_from_shared_queue(pe, event);
            add_due(worker, event);
            continue;
        }
        if (worker->locked_count > locked)
            atomic_store(worker->locked[--worker->locked_count], window->batches);
        if (pending)
            break;
        pe_drop_next(pe, event);
    }
    const struct key never = key_at_start_of(INFINITY);
    key_copy(&worker->worker_pe.pe.order, &worker->limit, key ? key : &never);
    worker_pe_start(&worker->worker_pe);
    return worker->due_count;
}

bool worker_has_left_work(const struct worker *worker)
{
    if (worker->limit.key.time >= worker->window->end)
        return false;
    const struct event *next = event_of(queue_peek(&worker->worker_pe.main_pe->queue));
    return atomic_load(lock_of(worker, next->receiver->kp)) <= worker->window->batches;
}

/* Returns false if there is no room for all that has come due. */
static bool collect_due(struct worker *worker)
{
    struct pe *pe = &worker->worker_pe.pe;
    for (struct key *key; (key = queue_peek(&pe->queue));) {
        if (!key_before(&pe->order, key, &worker->limit.key))
            break;
        if (worker->due_count == LONGEST_WORK_BATCH)
            return false;
        queue_remove(&pe->queue, key);
        add_due(worker, event_of(key));
    }
    return true;
}

/* Much of this is in another core's cache, and can come while the present handler runs. */
static void prefetch_for(const struct worker *worker, const struct event *event)
{
    prefetch_to_write(event);
    prefetch_to_write(lock_of(worker, event->receiver->kp));
    prefetch_to_write(kp_of(worker, event));
    prefetch_to_write(shard_of(&worker->worker_pe.pe, event->receiver));
}

static bool run_next(struct worker *worker)
{
    struct pe *pe = &worker->worker_pe.pe;
    struct event *event = worker->due[worker->due_count - 1];
    if (!enter_kp(worker, event) || event->status != EVENT_PENDING ||
        !window_admits(worker->window, event) || is_straggler(worker, event))
        return false;
    if (--worker->due_count)
        prefetch_for(worker, worker->due[worker->due_count - 1]);
    struct kp *kp = worker->entered[worker->ran++] = kp_of(worker, event);
    run_on_record(pe, event, kp_append(kp, &pe->pool, event->key.time));
    worker->has_unsafe = event->must_be_safe;
    return !event->must_be_safe && pe->pool.used <= worker->window->memory_throttle;
}

/* A batch is given back for a thread that waits, and after any heavy event: the queue's order makes
 * for fewer stragglers. */
static bool is_worth_keeping(const struct worker *worker, uint64_t start)
{
    return !monitor_is_awaited(&worker->window->monitor) &&
           host_ticks() - start < worker->ran * TICKS_PER_SHORT_BATCH;
}

void worker_run_batch(struct worker *worker)
{
    const uint64_t start = host_ticks();
    const size_t taken = worker->due_count;
    worker->ran = 0;
    while (worker->due_count && worker->ran < LONGEST_WORK_BATCH && run_next(worker) &&
           collect_due(worker) && is_worth_keeping(worker, start))
        continue;
    /* Where events start chains, the later ones of a batch would let other threads overtake them.
     */
    if (worker->ran != taken)
        worker->take = 1;
    else if (host_ticks() - start < TICKS_PER_SHORT_BATCH)
        worker->take = MIN(taken + 1, LARGEST_TAKE);
    else
        worker->take = MAX(taken - 1, 1);
}

size_t worker_return_batch(struct worker *worker)
{
    struct pe *pe = worker->worker_pe.main_pe;
    while (worker->due_count)
        queue_insert(&pe->queue, &worker->due[--worker->due_count]->key);
    worker_pe_merge(&worker->worker_pe, &worker->window->deferred_sends);
    for (size_t i = 0; i < worker->ran; i++)
        list_as_busy(pe, worker->entered[i]);
    worker->window->latest = MAX(worker->window->latest, worker->worker_pe.pe.running.now);
    pe->uncommitted += worker->ran;
    worker->window->has_unsafe |= worker->has_unsafe;
    unlock_all(worker);
    return worker->ran;
}
