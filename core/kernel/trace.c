#include "kernel/trace.h"

#include "base/format.h"
#include "base/memory.h"
#include "kernel/pe.h"

#include <ctype.h>
#include <inttypes.h>
#include <stdlib.h>
#include <strings.h>

static void add_range(struct trace *trace, struct id_range range)
{
    trace->ranges = array_grow(trace->ranges, trace->range_count, sizeof range);
    trace->ranges[trace->range_count++] = range;
}

static bool read_id(const char **text, ebb_id *id)
{
    *text += strspn(*text, " ");
    if (!isdigit((unsigned char)**text))
        return false;
    char *end;
    *id = strtoull(*text, &end, 10);
    *text = end + strspn(end, " ");
    return true;
}

bool trace_parse(struct trace *trace, const char *lps)
{
    if (!strcasecmp(lps, "all")) {
        add_range(trace, (struct id_range){0, ID_LIMIT});
        return true;
    }
    do {
        struct id_range range;
        if (!read_id(&lps, &range.first))
            return false;
        range.last = range.first;
        if (*lps == '-' && (lps++, !read_id(&lps, &range.last) || range.last < range.first))
            return false;
        add_range(trace, range);
    } while (*lps++ == ',');
    return lps[-1] == '\0';
}

static bool is_traced(const struct trace *trace, ebb_id id, double time)
{
    for (size_t i = 0; i < trace->range_count; i++)
        if (id >= trace->ranges[i].first && id <= trace->ranges[i].last)
            return time >= trace->from && time < trace->to;
    return false;
}

/* The message's bytes are left out, since its padding can differ between equal runs. */
void trace_event(ebb_lp *lp)
{
    if (is_traced(&lp->pe->trace, ebb_self(lp), lp->now))
        ebb_printf(lp,
                   "trace: time %s, %s LP %" PRIu64 ", send %" PRIu64 " of LP %" PRIu64
                   ", %zu bytes\n",
                   format_real(lp->now).text,
                   population_type(&lp->pe->population, lp->data)->declared.name, ebb_self(lp),
                   lp->key->count, key_sender(lp->key), ebb_message_size(lp));
}
