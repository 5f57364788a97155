#include "sched/racer/monitor.h"

#include "base/host.h"

#include <sched.h>

/* Some microseconds, after which the thread that is waited for may be in need of this core; and
 * about a millisecond, which outlasts the usual gap between two windows. */
enum { TICKS_BEFORE_YIELDING = 10000, TICKS_BEFORE_SLEEPING = 2000000 };

void monitor_init(struct monitor *monitor)
{
    *monitor = (struct monitor){0};
    pthread_mutex_init(&monitor->mutex, NULL);
    pthread_cond_init(&monitor->condition, NULL);
}

void monitor_destroy(struct monitor *monitor)
{
    pthread_cond_destroy(&monitor->condition);
    pthread_mutex_destroy(&monitor->mutex);
}

/* Returns the ticks since `start`. */
static uint64_t spin(uint64_t start)
{
    const uint64_t waited = host_ticks() - start;
    if (waited > TICKS_BEFORE_YIELDING)
        sched_yield();
#ifdef __x86_64__
    __builtin_ia32_pause();
#endif
    return waited;
}

void monitor_enter(struct monitor *monitor)
{
    while (atomic_exchange_explicit(&monitor->locked, true, memory_order_acquire))
        for (const uint64_t start = host_ticks();
             atomic_load_explicit(&monitor->locked, memory_order_relaxed);)
            spin(start);
}

void monitor_leave(struct monitor *monitor)
{
    atomic_store_explicit(&monitor->locked, false, memory_order_release);
}

void monitor_leave_and_wake(struct monitor *monitor)
{
    const bool awaited = monitor_is_awaited(monitor);
    atomic_store_explicit(&monitor->awaited, false, memory_order_relaxed);
    monitor_leave(monitor);
    if (!awaited)
        return;
    /* Either this sees the sleeper, or the sleeper sees this. */
    atomic_fetch_add(&monitor->wakings, 1);
    if (!atomic_load(&monitor->sleepers))
        return;
    pthread_mutex_lock(&monitor->mutex);
    pthread_mutex_unlock(&monitor->mutex);
    pthread_cond_broadcast(&monitor->condition);
}

static void sleep_until_woken(struct monitor *monitor, unsigned seen)
{
    pthread_mutex_lock(&monitor->mutex);
    atomic_fetch_add(&monitor->sleepers, 1);
    while (atomic_load(&monitor->wakings) == seen)
        pthread_cond_wait(&monitor->condition, &monitor->mutex);
    atomic_fetch_sub(&monitor->sleepers, 1);
    pthread_mutex_unlock(&monitor->mutex);
}

void monitor_wait(struct monitor *monitor)
{
    const unsigned seen = atomic_load(&monitor->wakings);
    atomic_store_explicit(&monitor->awaited, true, memory_order_relaxed);
    monitor_leave(monitor);
    for (const uint64_t start = host_ticks(); atomic_load(&monitor->wakings) == seen;)
        if (spin(start) > TICKS_BEFORE_SLEEPING)
            sleep_until_woken(monitor, seen);
    monitor_enter(monitor);
}
