/* monitor.h: a lock that is held only for moments, and a way to wait for what it guards to change.
 * A waiting thread spins for a while, and then sleeps. */
#pragma once

#include "base/compiler.h"

#include <pthread.h>
#include <stdatomic.h>
#include <stdbool.h>

struct monitor {
    _Alignas(CACHE_LINE) atomic_bool locked;
    atomic_bool awaited;
    /* On a line of their own, so that waiting does not slow down the lock. */
    _Alignas(CACHE_LINE) atomic_uint wakings;
    atomic_uint sleepers;
    pthread_mutex_t mutex;
    pthread_cond_t condition;
};

void monitor_init(struct monitor *monitor);
void monitor_destroy(struct monitor *monitor);

void monitor_enter(struct monitor *monitor);
void monitor_leave(struct monitor *monitor);
/* Leaves, and ends all waits. */
void monitor_leave_and_wake(struct monitor *monitor);
/* Leaves, waits to be woken, and enters again. */
void monitor_wait(struct monitor *monitor);

/* Whether a thread has begun to wait since the last waking. Outside the monitor it is a hint. */
static inline bool monitor_is_awaited(struct monitor *monitor)
{
    return atomic_load_explicit(&monitor->awaited, memory_order_relaxed);
}
