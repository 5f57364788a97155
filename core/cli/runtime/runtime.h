/* runtime.h: the runtime that `ebb build` links into a plug-in. It stands between the model and
 * the C and C++ libraries: the linker sends a call of `f` to the wrapper of `f` here.
 * Invariant: a wrapper calls `will_store` on all of the model's memory that the library will write,
 * because `ebb build` takes every wrapped function to leave the write log complete. */
#pragma once

#include <ebb-runtime.h>

#ifdef __cplusplus
extern "C" {
#endif

/* The initial-exec model makes this one load, with no call, in each hook. */
#define PER_THREAD __thread __attribute__((visibility("hidden"), tls_model("initial-exec")))

extern PER_THREAD struct ebb_runtime_thread runtime_thread;
/* Memory of the runtime's own that the model's code writes, and that no event may undo. */
extern PER_THREAD struct runtime_region {
    const void *place;
    size_t size;
} runtime_unlogged;
/* `ebb build` writes its definition. */
EBB_API extern struct ebb_runtime ebb_this_runtime;

#define KERNEL (ebb_this_runtime.kernel)
#define LOGGING __builtin_expect(runtime_thread.before_store != NULL, 0)
#define CALLER __builtin_return_address(0)

#define LIST(...) __VA_ARGS__
/* Declares the library's own function as real_NAME. */
#define REAL(type, name, ...) type real_##name(__VA_ARGS__) __asm__("__real_" #name)
/* Begins the definition of a wrapper. */
#define WRAP(type, name, ...) WRAP_SYMBOL(type, name, #name, __VA_ARGS__)
#define WRAP_SYMBOL(type, name, symbol, ...)                                                       \
    type real_##name(__VA_ARGS__) __asm__("__real_" symbol);                                       \
    type wrap_##name(__VA_ARGS__) __asm__("__wrap_" symbol);                                       \
    type wrap_##name(__VA_ARGS__)

static inline void will_store_at(const void *place, size_t size, const void *code)
{
    if (LOGGING && place && size)
        runtime_thread.before_store((void *)place, size, runtime_thread.lp, code);
}

/* In a wrapper. The size is worked out only if there is a log. */
#define will_store(place, size) (LOGGING ? will_store_at(place, size, CALLER) : (void)0)

/* Whether to do what cannot be undone. If not, the wrapper feigns success. */
static inline bool may_act(void)
{
    return !runtime_thread.lp || KERNEL->may_act(runtime_thread.lp);
}

/* Between these the thread is in no handler: memory is the system's, and nothing is undone. */
void runtime_suspend(void);
void runtime_resume(void);

/* As malloc and free in the model. */
void *runtime_allocate(size_t size);
void runtime_release(void *block);

#ifdef __cplusplus
}
#endif
