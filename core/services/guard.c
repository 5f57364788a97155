#include "services/guard.h"

#include "services/alloc.h"

static void leave(ebb_lp *lp)
{
    lp->guard = NULL;
    *lp->thread = (struct ebb_runtime_thread){0};
}

NOINLINE bool guard_call(ebb_lp *lp, handler_fn *handler, void *state, void *message)
{
    struct guard guard;
    guard.stack_top = __builtin_frame_address(0);
    if (GUARD_SET(guard.jump))
        return false;
    lp->guard = &guard;
    lp->thread->lp = lp;
    handler(lp, state, message);
    leave(lp);
    if (unlikely(lp->call.has_allocated) && lp->handler <= HANDLER_VISIT)
        alloc_check_kept_blocks(lp);
    return true;
}

NOINLINE void guard_leave(ebb_lp *lp)
{
    struct guard *guard = lp->guard;
    leave(lp);
    GUARD_JUMP(guard->jump);
}

void guard_retry_when_safe(ebb_lp *lp)
{
    assert(guard_can_undo(lp));
    /* It may have come from within a call that had taken memory from the pool. */
    lp->pe->may_have_leaked = true;
    handler_require_safe(lp);
    guard_leave(lp);
}
