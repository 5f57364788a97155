/* call_log.h: what a handler did beyond its own state, written down for check mode to compare. */
#pragma once

#include "base/buffer.h"

#include <stdint.h>

enum logged_call_kind { CALL_SEND, CALL_TIMER, CALL_PRINT, CALL_TALLY, CALL_FAIL };

/* In a call log its bytes follow it, padded to a multiple of 8. */
struct logged_call {
    uint64_t kind, target;
    double value;
    size_t size;
};

static inline void call_log_add(struct buffer *call_log, struct logged_call call, const void *bytes)
{
    if (likely(!call_log))
        return;
    buffer_append(call_log, &call, sizeof call);
    buffer_append(call_log, bytes, call.size);
    buffer_append(call_log, &(uint64_t){0}, round_up(call.size, 8) - call.size);
}

static inline const struct logged_call *logged_call_after(const struct logged_call *call)
{
    return (const struct logged_call *)((const char *)(call + 1) + round_up(call->size, 8));
}
