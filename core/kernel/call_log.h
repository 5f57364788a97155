/* call_log.h: what a handler did beyond its own state, written down for check mode to compare. */
#pragma once

#include "base/buffer.h"

#include <stdint.h>

enum deed_kind { DEED_SEND, DEED_TIMER, DEED_PRINT, DEED_TALLY, DEED_FAIL };

/* In a transcript its bytes follow it, padded to a multiple of 8. */
struct deed {
    uint64_t kind, target;
    double value;
    size_t size;
};

static inline void transcript_note(struct buffer *transcript, struct deed deed, const void *bytes)
{
    if (likely(!transcript))
        return;
    buffer_append(transcript, &deed, sizeof deed);
    buffer_append(transcript, bytes, deed.size);
    buffer_append(transcript, &(uint64_t){0}, round_up(deed.size, 8) - deed.size);
}

static inline const struct deed *deed_after(const struct deed *deed)
{
    return (const struct deed *)((const char *)(deed + 1) + round_up(deed->size, 8));
}
