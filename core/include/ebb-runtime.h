/* ebb-runtime.h: between the kernel and the runtime that `ebb build` links into a plug-in. Models
 * do not use it. Built plug-ins must keep working, so these structs grow only at their ends. */
#ifndef EBB_RUNTIME_H
#define EBB_RUNTIME_H

#include <ebb.h>

#ifdef __cplusplus
extern "C" {
#endif

/* One for each thread. The runtime owns it, and the kernel writes it around each handler. */
struct ebb_runtime_thread {
    ebb_lp *lp; /* NULL outside the handlers of LPs */
    /* If set, is called before each store. `code` is the address that the store's hook returns to.
     */
    void (*before_store)(void *place, size_t size, ebb_lp *lp, const void *code);
    bool has_streams; /* the runtime sets this, and the kernel clears it between handlers */
};

enum ebb_runtime_warning { EBB_RUNTIME_RANDOM, EBB_RUNTIME_CLOCK };

struct ebb_runtime_kernel {
    /* Zeroed memory of the LP's own, or NULL if this handler is to use the system's. */
    void *(*allocate)(ebb_lp *lp, size_t size, size_t alignment);
    /* The usable size of a block from `allocate` or ebb_alloc, and 0 for one of the system's. */
    size_t (*block_size)(const void *block);
    /* For a block with a size. `lp` may be NULL. */
    void (*release)(ebb_lp *lp, void *block);
    /* Text for standard output or standard error, which counts only if the event commits. */
    void (*write)(ebb_lp *lp, bool to_stderr, const void *text, size_t size);
    /* Before what cannot be undone. If it returns false, leave that out and feign success: the
     * event runs again once it is safe. It may also leave the handler, as `abandon` does. */
    bool (*may_act)(ebb_lp *lp);
    /* ebb_fail, and then leaves the handler. Does not return. */
    void (*abandon)(ebb_lp *lp, const char *text);
    void (*warn)(ebb_lp *lp, enum ebb_runtime_warning warning, const char *text);
};

/* The plug-in exports one, as `ebb_this_runtime`. */
struct ebb_runtime {
    int version; /* 1 */
    /* NULL if `before_store` sees every store. Otherwise why not, as in "it calls qsort_r". */
    const char *log_gap;
    bool allocates; /* the model's code refers to malloc, new or their kin */
    struct ebb_runtime_thread *(*this_thread)(void);
    const struct ebb_runtime_kernel *kernel; /* set by the kernel once the plug-in is loaded */
    /* May be NULL. Whether static memory is the C++ library's, such as std::cout, and not the
     * model's. */
    bool (*is_library_data)(const void *place);
    /* The model's own variables lie before these, and the libraries' after: the initialised ones
     * before this struct, the zeroed ones before `zeroed_end`, and a thread's before `thread_end`.
     */
    const char *zeroed_end;
    const char *(*thread_end)(void);
    unsigned statics_made; /* static objects within functions of C++, so far */
};

#ifdef __cplusplus
}
#endif

#endif
