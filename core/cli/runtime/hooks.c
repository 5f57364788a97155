/* The functions that the compiler calls before each store, under -fsanitize=kernel-address. */
#include "runtime.h"

PER_THREAD struct ebb_runtime_thread runtime_thread;
PER_THREAD struct runtime_region runtime_unlogged;

struct ebb_runtime_thread *runtime_this_thread(void);
struct ebb_runtime_thread *runtime_this_thread(void)
{
    return &runtime_thread;
}

static __thread struct ebb_runtime_thread suspended;
static __thread int suspensions;

void runtime_suspend(void)
{
    if (suspensions && !runtime_thread.lp) {
        suspensions++;
        return;
    }
    /* A handler that was abandoned while suspended has left its count behind. */
    suspensions = 1;
    suspended = runtime_thread;
    runtime_thread.lp = NULL;
    runtime_thread.before_store = NULL;
}

void runtime_resume(void)
{
    if (!--suspensions)
        runtime_thread = suspended;
}

#define HOOK(type, name, ...)                                                                      \
    type hook_##name(__VA_ARGS__) __asm__("__asan_" #name);                                        \
    type hook_##name(__VA_ARGS__)

static inline bool is_logged(const void *place)
{
    return LOGGING && (uintptr_t)place - (uintptr_t)runtime_unlogged.place >= runtime_unlogged.size;
}

#define STORE_HOOK(size)                                                                           \
    HOOK(void, store##size##_noabort, void *place)                                                 \
    {                                                                                              \
        if (is_logged(place))                                                                      \
            runtime_thread.before_store(place, size, runtime_thread.lp, CALLER);                   \
    }

STORE_HOOK(1)
STORE_HOOK(2)
STORE_HOOK(4)
STORE_HOOK(8)
STORE_HOOK(16)

HOOK(void, storeN_noabort, void *place, size_t size)
{
    will_store(place, size);
}

/* These are wrappers so that a model with a sanitizer of its own can have the real ones. */
#define EMPTY_HOOK(name)                                                                           \
    WRAP(void, __asan_##name, void)                                                                \
    {                                                                                              \
    }

EMPTY_HOOK(handle_no_return)
EMPTY_HOOK(before_dynamic_init)
EMPTY_HOOK(after_dynamic_init)
