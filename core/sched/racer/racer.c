#include "sched/racer/racer.h"

#include "base/c_locale.h"
#include "base/memory.h"
#include "kernel/rollback.h"
#include "kernel/safe_bound.h"
#include "sched/racer/worker.h"
#include "services/lp_extra.h"

#include <math.h>
#include <sched.h>
#include <signal.h>
#include <stdlib.h>

enum {
    KPS_A_THREAD = 512,    /* so that two threads seldom want the same one */
    CAP_BYTES_A_KP = 4096, /* so that their rings take little of a small --memory */
    BATCH_A_THREAD = 64,   /* so that the wait for a window's last event is a small part of it */
    ONE_YIELD_IN = 4       /* batches, under --chaos */
};

struct thread {
    struct worker worker;
    struct worker_pool *pool;
    pthread_t id;
};

/* While a window is open, the shared window's monitor guards this and the PE. While none is, the
 * other threads look only at `open` and `over`. */
struct worker_pool {
    struct shared_window window;
    _Alignas(CACHE_LINE) bool open;
    bool over;
    size_t left;    /* events that the batch may still run */
    size_t running; /* threads with a batch */

    struct run *run;
    double frontier;         /* the latest time that an earlier batch has reached */
    size_t started;          /* threads; they sleep through pauses */
    size_t opened;           /* their workers, since the last pause */
    struct thread threads[]; /* the first is the rank's own */
};

static bool may_take_work(const struct worker_pool *pool)
{
    return pool->open && pool->left && !pool->window.has_unsafe && !run_has_ticked(pool->run) &&
           !tuner_is_full(&pool->run->tuner, &pool->run->pe);
}

/* Starts and ends in the monitor. */
static void run_work_batches(struct worker_pool *pool, struct worker *worker)
{
    struct run *run = pool->run;
    struct monitor *monitor = &pool->window.monitor;
    while (may_take_work(pool) && worker_take_batch(worker, pool->left)) {
        const bool yields = run->settings.chaos && !hash_roll(&run->chaos_rng, ONE_YIELD_IN);
        pool->running++;
        if (monitor_is_awaited(monitor) && worker_has_left_work(worker))
            monitor_leave_and_wake(monitor);
        else
            monitor_leave(monitor);
        if (yields)
            sched_yield();
        run_enter_thread(run, &worker->worker_pe.pe);
        worker_run_batch(worker);
        monitor_enter(monitor);
        const size_t ran = worker_return_batch(worker);
        pool->left -= MIN(ran, pool->left);
        pool->running--;
    }
}

static void *worker_main(void *context)
{
    struct thread *thread = context;
    struct worker_pool *pool = thread->pool;
    struct monitor *monitor = &pool->window.monitor;
    const struct locales locales = enter_c_locale();
    monitor_enter(monitor);
    while (!pool->over) {
        run_work_batches(pool, &thread->worker);
        if (pool->open && !pool->running) {
            pool->open = false;
            monitor_leave_and_wake(monitor);
            monitor_enter(monitor);
        } else {
            monitor_wait(monitor);
        }
    }
    monitor_leave(monitor);
    leave_c_locale(locales);
    return NULL;
}

/* Each is the newest of its KP, since no batch was taken once that was given back. */
static void roll_back_unsafe(struct pe *pe)
{
    for (size_t i = 0; i < pe->busy_count; i++) {
        const struct kp *kp = pe->busy_kps[i];
        if (kp_count(kp) && kp_newest(kp)->event->must_be_safe)
            rollback_through(pe, kp_newest(kp)->event);
    }
}

static void run_window(struct worker_pool *pool)
{
    struct pe *pe = &pool->run->pe;
    struct shared_window *window = &pool->window;
    monitor_enter(&window->monitor);
    pool->open = true;
    run_work_batches(pool, &pool->threads[0].worker);
    while (pool->running) {
        monitor_wait(&window->monitor);
        run_work_batches(pool, &pool->threads[0].worker);
    }
    pool->open = false;
    monitor_leave(&window->monitor);

    run_enter_thread(pool->run, pe);
    worker_pe_post_sends(pe, &window->deferred_sends);
    if (window->has_unsafe)
        roll_back_unsafe(pe);
    window->has_unsafe = false;
}

/* Signals to stop are for the rank's own thread, so the others start with them blocked. */
static int start_thread(struct thread *thread)
{
    sigset_t blocked, before;
    sigemptyset(&blocked);
    sigaddset(&blocked, SIGINT);
    sigaddset(&blocked, SIGTERM);
    sigaddset(&blocked, SIGHUP);
    sigaddset(&blocked, SIGUSR1);
    sigaddset(&blocked, SIGUSR2);
    pthread_sigmask(SIG_BLOCK, &blocked, &before);
    const int error = pthread_create(&thread->id, NULL, worker_main, thread);
    pthread_sigmask(SIG_SETMASK, &before, NULL);
    return error;
}

static size_t pool_bytes(const struct run *run)
{
    return sizeof(struct worker_pool) + run->settings.threads * sizeof(struct thread);
}

static struct worker_pool *start_pool(struct run *run)
{
    struct worker_pool *pool = pages_map(pool_bytes(run));
    pool->run = run;
    monitor_init(&pool->window.monitor);
    int error = 0;
    for (pool->started = 1; !error && pool->started < run->settings.threads;) {
        pool->threads[pool->started].pool = pool;
        error = start_thread(&pool->threads[pool->started]);
        pool->started += !error;
    }
    struct pe *pe = &run->pe;
    struct buffer *text = error ? pe_fail(pe, &pe->gvt.key) : NULL;
    if (text)
        buffer_printf(text, "rank %d could start only %zu of its %zu threads: %s; lower --threads",
                      pe->net->rank, pool->started, run->settings.threads, strerror(error));
    return pool;
}

void racing_destroy(void *state)
{
    struct worker_pool *pool = state;
    monitor_enter(&pool->window.monitor);
    pool->over = true;
    monitor_leave_and_wake(&pool->window.monitor);
    for (size_t i = 1; i < pool->started; i++)
        pthread_join(pool->threads[i].id, NULL);
    monitor_destroy(&pool->window.monitor);
    buffer_destroy(&pool->window.deferred_sends);
    pages_unmap(pool, pool_bytes(pool->run));
}

static void prepare_batch(struct worker_pool *pool)
{
    struct pe *pe = &pool->run->pe;
    const struct tuner *tuner = &pool->run->tuner;
    for (; pool->opened < pool->started; pool->opened++)
        worker_open(&pool->threads[pool->opened].worker, pool->opened, &pool->window, pe);
    lp_extra_shard(pe);
    for (size_t i = 0; i < pool->started; i++)
        worker_pe_update(&pool->threads[i].worker.worker_pe);
    pool->left = tuner->given.batch ? tuner->batch : BATCH_A_THREAD * pool->started;
    pool->frontier = MAX(pool->frontier, pool->window.latest);
    pool->window.memory_throttle = tuner->memory_throttle;
    /* Beyond one lookahead, an event is safe only while no record could hold its cause. */
    safe_bound_limit(pe, pe->lookahead);
}

/* Beyond the frontier, only this batch's threads can have overtaken an event. Holding the rank
 * nearer to GVT would not have helped, and would leave the threads too little to do. */
static void make_way_for(struct worker_pool *pool, const struct event *event)
{
    struct pe *pe = &pool->run->pe;
    const uint64_t before = pe->counts.rolled_back;
    rollback_for_straggler(pe, event);
    if (event->key.time >= pool->frontier && !event->remote)
        tuner_discount(&pool->run->tuner, pe->counts.rolled_back - before);
}

enum activity racer_batch(struct run *run)
{
    struct pe *pe = &run->pe;

    if (!run->scheduler_state)
        run->scheduler_state = start_pool(run);
    struct worker_pool *pool = run->scheduler_state;
    prepare_batch(pool);
    while (pool->left && !run_has_ticked(run)) {
        pool->window.end =
            MIN(pe->horizon, nextafter(pe->gvt.key.time + run->tuner.window, INFINITY));
        const struct event *event = pe_next_event(pe);
        /* Time Warp knows whether such an event is safe, and else what the PE waits for. */
        if (!event || !window_admits(&pool->window, event) || tuner_is_full(&run->tuner, pe))
            return time_warp_batch(run);
        make_way_for(pool, event);
        run_window(pool);
    }
    return ACTIVITY_EVENTS;
}

void run_with_threads(struct run *run, batch_fn *run_batch)
{
    struct pe *pe = &run->pe;
    const size_t threads = run->settings.threads;
    const size_t most_kps = MIN(pe->lp_table.count, pe->memory_cap / CAP_BYTES_A_KP);
    const size_t kps = MIN(MIN(KPS_A_THREAD * threads, KP_LOCKS), most_kps);
    if (!run->tuner.given.kps && pe->kp_count < kps)
        services_set_kp_count(pe, kps);
    /* With no other rank to run ahead of, a narrower window would spare no rollback. */
    if (pe->net->ranks == 1 && run->tuner.given.window < 0)
        run->tuner.window = run->tuner.given.window = INFINITY;

    run_time_warp(run, run_batch);
    for (struct worker_pool *pool = run->scheduler_state; pool && pool->opened;)
        worker_pe_close(&pool->threads[--pool->opened].worker.worker_pe);
}

static void run_racer(struct run *run)
{
    run_with_threads(run, racer_batch);
}

const struct scheduler SCHEDULER_RACER = {.name = "racer",
                                          .speculates = true,
                                          .undoes = true,
                                          .races = true,
                                          .run = run_racer,
                                          .destroy = racing_destroy};
