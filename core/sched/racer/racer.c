#include "sched/racer/racer.h"

#include "base/memory.h"
#include "kernel/rollback.h"
#include "sched/racer/worker.h"

#include <math.h>
#include <sched.h>
#include <signal.h>

enum {
    KPS_A_THREAD = 512,    /* so that two threads seldom want the same one */
    CAP_BYTES_A_KP = 4096, /* so that their rings take little of a small --memory */
    BATCH_A_THREAD = 64,   /* so that the wait for a window's last event is a small part of it */
    ONE_YIELD_IN = 4       /* hands, under --chaos */
};

struct thread {
    struct runner runner;
    struct race *race;
    pthread_t id;
};

/* While a window is open, the track's monitor guards this and the PE. While none is, the other
 * threads look only at `open` and `over`. */
struct race {
    struct track track;
    _Alignas(CACHE_LINE) bool open;
    bool over;
    size_t left;    /* events that the batch may still run */
    size_t running; /* threads with a hand */

    struct run *run;
    double frontier;         /* the latest time that an earlier batch has reached */
    size_t started;          /* threads; they sleep through pauses */
    size_t opened;           /* their runners, since the last pause */
    struct thread threads[]; /* the first is the rank's own */
};

static bool may_deal(const struct race *race)
{
    return race->open && race->left && !race->track.has_uncertain &&
           !tuner_is_full(&race->run->tuner, &race->run->pe);
}

/* Starts and ends in the monitor. */
static void run_hands(struct race *race, struct runner *runner)
{
    struct run *run = race->run;
    struct monitor *monitor = &race->track.monitor;
    while (may_deal(race) && runner_take_hand(runner, race->left)) {
        const bool dawdles = run->settings.chaos && !hash_roll(&run->chaos_dice, ONE_YIELD_IN);
        race->running++;
        if (monitor_is_awaited(monitor) && runner_has_left_work(runner))
            monitor_leave_and_wake(monitor);
        else
            monitor_leave(monitor);
        if (dawdles)
            sched_yield();
        runner_run_hand(runner);
        monitor_enter(monitor);
        const size_t ran = runner_give_back_hand(runner);
        race->left -= MIN(ran, race->left);
        race->running--;
    }
}

static void *help(void *context)
{
    struct thread *thread = context;
    struct race *race = thread->race;
    struct monitor *monitor = &race->track.monitor;
    monitor_enter(monitor);
    while (!race->over) {
        run_hands(race, &thread->runner);
        if (race->open && !race->running) {
            race->open = false;
            monitor_leave_and_wake(monitor);
            monitor_enter(monitor);
        } else {
            monitor_wait(monitor);
        }
    }
    monitor_leave(monitor);
    return NULL;
}

/* Each is the newest of its KP, since no hand was dealt once that was given back. */
static void take_back_uncertain(struct pe *pe)
{
    for (size_t i = 0; i < pe->busy_count; i++) {
        const struct kp *kp = pe->busy_kps[i];
        if (kp_count(kp) && kp_newest(kp)->event->needs_certainty)
            rollback_through(pe, kp_newest(kp)->event);
    }
}

static void run_window(struct race *race)
{
    struct pe *pe = &race->run->pe;
    struct track *track = &race->track;
    monitor_enter(&track->monitor);
    race->open = true;
    run_hands(race, &race->threads[0].runner);
    while (race->running) {
        monitor_wait(&track->monitor);
        run_hands(race, &race->threads[0].runner);
    }
    race->open = false;
    monitor_leave(&track->monitor);

    branch_post_parcels(pe, &track->parcels);
    if (track->has_uncertain)
        take_back_uncertain(pe);
    track->has_uncertain = false;
}

/* Signals to stop are for the rank's own thread, so the others start with them blocked. */
static int start_thread(struct thread *thread)
{
    sigset_t blocked, before;
    sigemptyset(&blocked);
    sigaddset(&blocked, SIGINT);
    sigaddset(&blocked, SIGTERM);
    pthread_sigmask(SIG_BLOCK, &blocked, &before);
    const int error = pthread_create(&thread->id, NULL, help, thread);
    pthread_sigmask(SIG_SETMASK, &before, NULL);
    return error;
}

static size_t race_bytes(const struct run *run)
{
    return sizeof(struct race) + run->settings.threads * sizeof(struct thread);
}

static struct race *start_race(struct run *run)
{
    struct race *race = pages_map(race_bytes(run));
    race->run = run;
    monitor_init(&race->track.monitor);
    int error = 0;
    for (race->started = 1; !error && race->started < run->settings.threads;) {
        race->threads[race->started].race = race;
        error = start_thread(&race->threads[race->started]);
        race->started += !error;
    }
    struct pe *pe = &run->pe;
    struct buffer *text = error ? pe_fail(pe, &pe->gvt.key) : NULL;
    if (text)
        buffer_printf(text, "rank %d could start only %zu of its %zu threads: %s; lower --threads",
                      pe->net->rank, race->started, run->settings.threads, strerror(error));
    return race;
}

void racer_destroy(struct run *run)
{
    struct race *race = run->race;
    if (!race)
        return;
    monitor_enter(&race->track.monitor);
    race->over = true;
    monitor_leave_and_wake(&race->track.monitor);
    for (size_t i = 1; i < race->started; i++)
        pthread_join(race->threads[i].id, NULL);
    monitor_destroy(&race->track.monitor);
    buffer_destroy(&race->track.parcels);
    pages_unmap(race, race_bytes(run));
}

static void prepare_batch(struct race *race)
{
    struct pe *pe = &race->run->pe;
    const struct tuner *tuner = &race->run->tuner;
    for (; race->opened < race->started; race->opened++)
        runner_open(&race->threads[race->opened].runner, race->opened, &race->track, pe);
    tables_divide(pe);
    for (size_t i = 0; i < race->started; i++)
        branch_update(&race->threads[i].runner.branch);
    race->left = tuner->given.batch ? tuner->batch : BATCH_A_THREAD * race->started;
    race->frontier = MAX(race->frontier, race->track.latest);
    race->track.memory_brake = tuner->memory_brake;
    /* Beyond one lookahead, an event is certain only while no record could hold its cause. */
    pe->certain_before = MIN(pe->certain_before, pe->gvt.key.time + pe->lookahead);
}

/* Beyond the frontier, only this batch's threads can have overtaken an event. Holding the rank
 * nearer to GVT would not have helped, and would leave the threads too little to do. */
static void make_way_for(struct race *race, const struct event *event)
{
    struct pe *pe = &race->run->pe;
    const uint64_t before = pe->counts.rolled_back;
    rollback_for_straggler(pe, event);
    if (event->key.time >= race->frontier && !event->remote)
        tuner_excuse(&race->run->tuner, pe->counts.rolled_back - before);
}

enum activity racer_batch(struct run *run)
{
    struct pe *pe = &run->pe;
    if (!run->race)
        run->race = start_race(run);
    struct race *race = run->race;
    prepare_batch(race);
    while (race->left) {
        race->track.end =
            MIN(pe->horizon, nextafter(pe->gvt.key.time + run->tuner.window, INFINITY));
        const struct event *event = pe_next_event(pe);
        /* Time Warp knows whether such an event is certain, and else what the PE waits for. */
        if (!event || !track_admits(&race->track, event) || tuner_is_full(&run->tuner, pe))
            return time_warp_batch(run);
        pe->running.data = event->receiver; /* where the balancer looks for work */
        make_way_for(race, event);
        run_window(race);
    }
    return ACTIVITY_EVENTS;
}

void run_with_threads(struct run *run, batch_fn *run_batch)
{
    struct pe *pe = &run->pe;
    const size_t threads = run->settings.threads;
    const size_t most_kps = MIN(pe->population.count, pe->memory_cap / CAP_BYTES_A_KP);
    const size_t kps = MIN(MIN(KPS_A_THREAD * threads, RACE_LOCKS), most_kps);
    if (!run->tuner.given.kps && pe->kp_count < kps)
        pe_set_kp_count(pe, kps);
    /* With no other rank to run ahead of, a narrower window would spare no rollback. */
    if (pe->net->ranks == 1 && run->tuner.given.window < 0)
        run->tuner.window = run->tuner.given.window = INFINITY;

    run_time_warp(run, run_batch);
    for (struct race *race = run->race; race && race->opened;)
        branch_close(&race->threads[--race->opened].runner.branch);
}

static void run_racer(struct run *run)
{
    run_with_threads(run, racer_batch);
}

const struct scheduler SCHEDULER_RACER = {
    .name = "racer", .speculates = true, .undoes = true, .races = true, .run = run_racer};
