/* Calls that end the process, and calls whose answers differ from run to run. */
#include "runtime.h"

#include <stdio.h>
#include <sys/time.h>
#include <time.h>

REAL(int, snprintf, char *, size_t, const char *, ...);

WRAP(void, __assert_fail, const char *condition, const char *file, unsigned line,
     const char *function)
{
    if (runtime_thread.lp) {
        char text[1024];
        real_snprintf(text, sizeof text, "%s:%u: assert(%s) failed", file, line, condition);
        KERNEL->abandon(runtime_thread.lp, text);
    }
    real___assert_fail(condition, file, line, function);
}

WRAP(void, abort, void)
{
    if (runtime_thread.lp)
        KERNEL->abandon(runtime_thread.lp, "the handler called abort()");
    real_abort();
}

WRAP(void, exit, int status)
{
    if (runtime_thread.lp) {
        char text[128];
        real_snprintf(text, sizeof text,
                      "the handler called exit(%d); end a run with ebb_stop or ebb_fail", status);
        KERNEL->abandon(runtime_thread.lp, text);
    }
    real_exit(status);
}

static void warn(enum ebb_runtime_warning warning, const char *text)
{
    if (runtime_thread.lp)
        KERNEL->warn(runtime_thread.lp, warning, text);
}

#define WARN_OF_RANDOM(name)                                                                       \
    warn(EBB_RUNTIME_RANDOM, "a handler calls " name ", whose numbers are not undone, so results " \
                             "depend on the ranks; use ebb_uniform or ebb_below")
#define WARN_OF_CLOCK(name)                                                                        \
    warn(EBB_RUNTIME_CLOCK, "a handler reads the clock with " name ", so results may differ from " \
                            "run to run; ebb_now gives the simulated time")

#define GENERATOR(type, name)                                                                      \
    WRAP(type, name, void)                                                                         \
    {                                                                                              \
        WARN_OF_RANDOM(#name "()");                                                                \
        return real_##name();                                                                      \
    }
GENERATOR(int, rand)
GENERATOR(long, random)
GENERATOR(double, drand48)
GENERATOR(long, lrand48)
GENERATOR(long, mrand48)
GENERATOR(uint32_t, arc4random)

WRAP_SYMBOL(unsigned, random_device, "_ZNSt13random_device9_M_getvalEv", void *device)
{
    WARN_OF_RANDOM("std::random_device");
    return real_random_device(device);
}

WRAP(clock_t, clock, void)
{
    WARN_OF_CLOCK("clock()");
    return real_clock();
}

WRAP(time_t, time, time_t *result)
{
    WARN_OF_CLOCK("time()");
    will_store(result, sizeof *result);
    return real_time(result);
}

WRAP(int, gettimeofday, struct timeval *result, struct timezone *zone)
{
    WARN_OF_CLOCK("gettimeofday()");
    will_store(result, sizeof *result);
    will_store(zone, sizeof *zone);
    return real_gettimeofday(result, zone);
}

WRAP(int, clock_gettime, clockid_t clock, struct timespec *result)
{
    WARN_OF_CLOCK("clock_gettime() or std::chrono");
    will_store(result, sizeof *result);
    return real_clock_gettime(clock, result);
}

WRAP(int, timespec_get, struct timespec *result, int base)
{
    WARN_OF_CLOCK("timespec_get()");
    will_store(result, sizeof *result);
    return real_timespec_get(result, base);
}
