/* guard.h: calls a handler so that it can be left from anywhere within: after a failed assertion,
 * or a fault in a state that only speculation has reached. It also tells the runtime of a model
 * from `ebb build` which LP is running. */
#pragma once

#include "services/alloc.h"

#include <setjmp.h>

typedef void handler_fn(ebb_lp *lp, void *state, void *message);

/* The compiler's own pair takes three stores, but Clang has it only for x86. */
#if defined(__x86_64__) || !defined(__clang__)
typedef void *guard_jump[5];
#define GUARD_SET(jump) __builtin_setjmp(jump)
#define GUARD_JUMP(jump) __builtin_longjmp(jump, 1)
#else
typedef jmp_buf guard_jump;
#define GUARD_SET(jump) _setjmp(jump)
#define GUARD_JUMP(jump) _longjmp(jump, 1)
#endif

struct guard {
    guard_jump jump;
    const char *stack_top; /* all of the handler's variables lie below it */
};

ALWAYS_INLINE void guard_end(ebb_lp *lp)
{
    lp->guard = NULL;
    *lp->thread = (struct ebb_runtime_thread){0};
}

/* For a caller that has filled in the guard. */
ALWAYS_INLINE void guard_call_within(struct guard *guard, ebb_lp *lp, handler_fn *handler,
                                     void *state, void *message)
{
    lp->guard = guard;
    lp->thread->lp = lp;
    handler(lp, state, message);
    guard_end(lp);
    if (unlikely(lp->call.has_allocated) && lp->handler <= HANDLER_VISIT)
        alloc_check_kept_blocks(lp);
}

/* Returns false if the handler was left. */
bool guard_call(ebb_lp *lp, handler_fn *handler, void *state, void *message);
/* The same for the type's forward handler, with no call in between: every event pays for this. */
handler_fn guard_run_forward;
/* Makes guard_call return. The handler must have failed, or have asked to be safe. */
_Noreturn void guard_leave(ebb_lp *lp);

/* Whether the running handler is speculative, and the kernel can undo it wherever it stands. */
static inline bool guard_can_undo(const ebb_lp *lp)
{
    return lp->guard && (lp->call.replays_left_event ||
                         (lp->record && lp->handler == HANDLER_FORWARD &&
                          lp_table_type(&lp->pe->lp_table, lp->data)->saves_state));
}

/* Leaves such a handler. Its event is rolled back, and runs again once it is safe. */
_Noreturn void guard_retry_when_safe(ebb_lp *lp);
