/* intercept.h: in check mode, a plug-in's calls of the C library come here. That shows which blocks
 * it has from malloc and new, and keeps a dry run from freeing or printing anything.
 *
 * A redirected call carries no context, so this file keeps a list of the process's interceptors. */
#pragma once

#include "base/map.h"
#include "sched/check/library.h"

#include <pthread.h>

/* The blocks of one LP, or those of no LP. */
struct plain_heap {
    struct plain_block *first;
    size_t count, bytes;
};

struct plain_block {
    struct span span;
    struct plain_block *previous, *next;
    struct plain_heap *owner;
    void (*release)(void *place);
    struct span *watched; /* is emptied when the block is freed; may be NULL */
    bool fresh, freed;    /* by the present dry runs */
    bool in_use;          /* of a fresh block: the LP's state leads to it */
};

/* What handlers have done since this was last cleared. */
struct noted_calls {
    const char *random; /* the name of the function that it called, or NULL */
    const char *output; /* where it wrote, or NULL */
    bool freed_foreign; /* a block that was not its LP's */
    bool made_static;   /* a static object within a function of C++ */
};

struct interceptor {
    struct interceptor *next;
    pthread_t thread;
    struct map blocks; /* by address */
    struct plain_heap common;
    /* The heap of the LP whose handler is running, or else `common`. */
    struct plain_heap *(*present_heap)(void *context);
    void *context;
    bool dry;              /* handlers are having dry runs */
    struct buffer touched; /* pointers to the blocks that are fresh or freed */
    unsigned statics_in_making;
    unsigned clock_skew; /* in seconds */
    struct noted_calls calls;
};

/* `libraries[0]` is the plug-in. One from `ebb build` looks after its own output. */
void interceptor_start(struct interceptor *interceptor, const struct library *libraries,
                       size_t count, bool with_output);
/* Says that this thread's calls are this interceptor's from now on. */
void interceptor_enter(struct interceptor *interceptor);
/* Gives back the blocks that dry runs have freed, and frees the fresh ones that are `in_use`. The
 * others are left alone, since a library may have kept them for itself. */
void interceptor_end_dry_runs(struct interceptor *interceptor);
void interceptor_stop(struct interceptor *interceptor);

/* ---- Between intercept.c and intercept_calls.c */

#define REDIRECT(name, function) library_redirect(library, #name, (void (*)(void))(function))
/* NULL if the thread has entered none. */
struct interceptor *interceptor_of_thread(void);
void interceptor_redirect_calls(const struct library *library, bool with_output);
