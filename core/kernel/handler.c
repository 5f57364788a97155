/* The calls with which a handler looks at its LP, or ends the run. */
#include "kernel/handler.h"

#include "base/format.h"
#include "kernel/pe.h"

#include <inttypes.h>
#include <math.h>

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

struct event *handler_event(const ebb_lp *lp)
{
    return lp->key->count && lp->handler != HANDLER_STAND_IN ? event_of((struct key *)lp->key)
                                                             : NULL;
}

size_t ebb_message_size(const ebb_lp *lp)
{
    const struct event *event = handler_event(lp);
    return event ? event->size - key_places_size(&event->key) : 0;
}

bool handler_require_safe(ebb_lp *lp)
{
    if (!lp->record || lp->handler != HANDLER_FORWARD)
        return true;
    lp->record->event->must_be_safe = true;
    return false;
}

void handler_describe(const ebb_lp *lp, struct buffer *text)
{
    const char *type = lp_table_type(&lp->pe->lp_table, lp->data)->declared.name;
    buffer_printf(text, "%s%sLP %" PRIu64 " at time %s", type, *type ? " " : "", ebb_self(lp),
                  format_real(lp->now).text);
}

static struct buffer *name_the_lp(const ebb_lp *lp, struct buffer *text)
{
    if (text && lp->handler != HANDLER_STAND_IN) {
        handler_describe(lp, text);
        buffer_printf(text, ": ");
    }
    return text;
}

struct buffer *handler_start_error(ebb_lp *lp)
{
    if (lp->handler == HANDLER_COAST || !handler_require_safe(lp))
        return NULL;
    return name_the_lp(lp, pe_fail(lp->pe, lp->key));
}

struct buffer *handler_start_warning(ebb_lp *lp, int warning)
{
    if (lp->pe->warned >> warning & 1 || lp->handler == HANDLER_COAST || !handler_require_safe(lp))
        return NULL;
    return name_the_lp(lp, pe_warn(lp->pe, warning));
}

void ebb_fail(ebb_lp *lp, const char *format, ...)
{
    call_log_add(lp->pe->call_log, (struct logged_call){.kind = CALL_FAIL}, NULL);
    struct buffer *text = handler_start_error(lp);
    if (!text)
        return;
    va_list arguments;
    va_start(arguments, format);
    buffer_vprintf(text, format, arguments);
    va_end(arguments);
}

void handler_forbid_call(ebb_lp *lp, const char *call)
{
    static const char *const places[] = {
        [HANDLER_FORWARD] = "from a forward handler",
        [HANDLER_VISIT] = "from init or a visit",
        [HANDLER_COAST] = "from a forward handler",
        [HANDLER_REVERSE] = "from a reverse handler; the kernel itself undoes what it does",
        [HANDLER_COMMIT] = "from a commit handler",
        [HANDLER_FINISH] = "from a finish handler",
        [HANDLER_PACK] = "from a pack handler",
        [HANDLER_UNPACK] = "from an unpack handler",
        [HANDLER_STAND_IN] = "on the stand-in"};
    ebb_fail(lp, "%s cannot be called %s", call, places[lp->handler]);
}

bool handler_may_act(ebb_lp *lp, const char *call)
{
    if (lp->handler > HANDLER_COAST)
        handler_forbid_call(lp, call);
    return lp->handler < HANDLER_COAST;
}

bool handler_may_report(ebb_lp *lp, const char *call)
{
    if (lp->handler == HANDLER_STAND_IN)
        return lp->pe->net->rank == 0;
    return lp->handler == HANDLER_COMMIT || lp->handler == HANDLER_FINISH ||
           handler_may_act(lp, call);
}

uint32_t *ebb_bits(ebb_lp *lp)
{
    struct event *event = handler_event(lp);
    return event ? &event->bits : &lp->spare_bits;
}

void ebb_stop(ebb_lp *lp)
{
    if (lp->handler != HANDLER_STAND_IN && !handler_may_act(lp, __func__))
        return;
    /* No rank can have committed anything beyond this time. */
    struct pe *pe = lp->pe;
    const double time = fmax(lp->now + pe->group_lookahead, nextafter(lp->now, INFINITY));
    if (time < pe->stop_time && handler_require_safe(lp)) {
        pe->stop_time = time;
        pe_set_horizon(pe, pe->horizon);
    }
}
