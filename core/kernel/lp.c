/* The calls with which a handler looks at its LP, or fails it. */
#include "kernel/lp.h"

#include "base/format.h"
#include "kernel/pe.h"

#include <inttypes.h>

ebb_id ebb_self(const ebb_lp *lp)
{
    return lp->data->id;
}

double ebb_now(const ebb_lp *lp)
{
    return lp->now;
}

const void *ebb_shared(const ebb_lp *lp)
{
    return lp->shared;
}

struct event *lp_event(const ebb_lp *lp)
{
    return lp->key->count && lp->handler != HANDLER_STAND_IN ? event_of((struct key *)lp->key)
                                                             : NULL;
}

size_t ebb_message_size(const ebb_lp *lp)
{
    const struct event *event = lp_event(lp);
    return event ? event->size : 0;
}

bool lp_is_certain(ebb_lp *lp)
{
    if (!lp->record || lp->handler != HANDLER_FORWARD)
        return true;
    lp->record->event->needs_certainty = true;
    return false;
}

void ebb_fail(ebb_lp *lp, const char *format, ...)
{
    if (!lp_is_certain(lp))
        return;
    struct buffer *text = pe_fail(lp->pe, lp->key);
    if (!text)
        return;
    if (lp->handler != HANDLER_STAND_IN) {
        const char *type = population_type(&lp->pe->population, lp->data)->name;
        buffer_printf(text, "%s%sLP %" PRIu64 " at time %s: ", type ? type : "", type ? " " : "",
                      ebb_self(lp), format_real(lp->now).text);
    }
    va_list arguments;
    va_start(arguments, format);
    buffer_vprintf(text, format, arguments);
    va_end(arguments);
}

void lp_refuse(ebb_lp *lp, const char *call)
{
    static const char *const places[] = {
        [HANDLER_FORWARD] = "from a forward handler", [HANDLER_VISIT] = "from init or a visit",
        [HANDLER_REVERSE] = "from a reverse handler", [HANDLER_COMMIT] = "from a commit handler",
        [HANDLER_FINISH] = "from a finish handler",   [HANDLER_STAND_IN] = "on the stand-in"};
    ebb_fail(lp, "%s cannot be called %s", call, places[lp->handler]);
}
