#include "services/guard.h"

NOINLINE bool guard_call(ebb_lp *lp, handler_fn *handler, void *state, void *message)
{
    struct guard guard;
    guard.stack_top = __builtin_frame_address(0);
    if (GUARD_SET(guard.jump))
        return false;
    guard_call_within(&guard, lp, handler, state, message);
    return true;
}

NOINLINE void guard_run_forward(ebb_lp *lp, void *state, void *message)
{
    struct guard guard;
    guard.stack_top = __builtin_frame_address(0);
    if (!GUARD_SET(guard.jump))
        guard_call_within(&guard, lp, lp_table_type(&lp->pe->lp_table, lp->data)->declared.forward,
                          state, message);
}

NOINLINE void guard_leave(ebb_lp *lp)
{
    struct guard *guard = lp->guard;
    guard_end(lp);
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
