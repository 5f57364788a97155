#include "base/ticker.h"

#include "base/memory.h"

#include <pthread.h>
#include <signal.h>
#include <stdbool.h>
#include <stdlib.h>
#include <time.h>

enum { TICK_NANOSECONDS = 100000000, SECOND = 1000000000, STACK_BYTES = 256 << 10 };

struct ticker {
    atomic_bool *flag;
    pthread_t thread;
    pthread_mutex_t lock;
    pthread_cond_t stopping;
    bool over;
};

static void *tick(void *context)
{
    struct ticker *ticker = context;
    pthread_mutex_lock(&ticker->lock);
    while (!ticker->over) {
        struct timespec due;
        clock_gettime(CLOCK_MONOTONIC, &due);
        due.tv_sec += (due.tv_nsec + TICK_NANOSECONDS) / SECOND;
        due.tv_nsec = (due.tv_nsec + TICK_NANOSECONDS) % SECOND;
        if (pthread_cond_timedwait(&ticker->stopping, &ticker->lock, &due))
            atomic_store_explicit(ticker->flag, true, memory_order_relaxed);
    }
    pthread_mutex_unlock(&ticker->lock);
    return NULL;
}

/* The thread takes no signals, and little address space. A model's thread-local data comes out of
 * the stack, and may need the usual size. */
static bool start_thread(struct ticker *ticker)
{
    sigset_t all, before;
    sigfillset(&all);
    pthread_sigmask(SIG_BLOCK, &all, &before);
    pthread_attr_t small;
    pthread_attr_init(&small);
    pthread_attr_setstacksize(&small, STACK_BYTES);
    const bool started = !pthread_create(&ticker->thread, &small, tick, ticker) ||
                         !pthread_create(&ticker->thread, NULL, tick, ticker);
    pthread_attr_destroy(&small);
    pthread_sigmask(SIG_SETMASK, &before, NULL);
    return started;
}

static void destroy(struct ticker *ticker)
{
    pthread_cond_destroy(&ticker->stopping);
    pthread_mutex_destroy(&ticker->lock);
    free(ticker);
}

struct ticker *ticker_start(atomic_bool *flag)
{
    struct ticker *ticker = must_allocate_zeroed(1, sizeof *ticker);
    ticker->flag = flag;
    pthread_mutex_init(&ticker->lock, NULL);
    pthread_condattr_t monotonic;
    pthread_condattr_init(&monotonic);
    pthread_condattr_setclock(&monotonic, CLOCK_MONOTONIC);
    pthread_cond_init(&ticker->stopping, &monotonic);
    pthread_condattr_destroy(&monotonic);
    if (start_thread(ticker))
        return ticker;
    destroy(ticker);
    return NULL;
}

void ticker_stop(struct ticker *ticker)
{
    if (!ticker)
        return;
    pthread_mutex_lock(&ticker->lock);
    ticker->over = true;
    pthread_cond_signal(&ticker->stopping);
    pthread_mutex_unlock(&ticker->lock);
    pthread_join(ticker->thread, NULL);
    destroy(ticker);
}
