#include "services/trace.h"

#include "base/format.h"
#include "services/services.h"

#include <inttypes.h>

static bool is_traced(const struct trace *trace, ebb_id id, double time)
{
    return time >= trace->from && time < trace->to && ranges_contain(&trace->lps, id);
}

/* The message's bytes are left out, since its padding can differ between equal runs. */
void trace_event(ebb_lp *lp)
{
    if (is_traced(&lp->pe->services->trace, ebb_self(lp), lp->now))
        output_trace(
            lp,
            "trace: time %s, %s LP %" PRIu64 ", send %" PRIu64 " of LP %" PRIu64 ", %zu bytes\n",
            format_real(lp->now).text, lp_table_type(&lp->pe->lp_table, lp->data)->declared.name,
            ebb_self(lp), key_sends(lp->key), key_sender(lp->key), ebb_message_size(lp));
}
