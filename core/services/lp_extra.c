#include "services/lp_extra.h"

#include "base/memory.h"
#include "services/alloc.h"
#include "services/timers.h"

#include <stdlib.h>

/* Moves each entry to where pe_tables now looks for it. */
static void deal_out(struct pe *pe, struct tables *from)
{
    size_t cursor = 0;
    for (struct belongings *own; (own = map_next(&from->belongings, &cursor));)
        map_put(&pe_tables(pe, own->lp)->belongings, own->lp->id, own);
    cursor = 0;
    for (struct event *event; (event = map_next(&from->timers, &cursor));)
        timer_register(pe, event);
    map_destroy(&from->belongings);
    map_destroy(&from->timers);
}

void tables_divide(struct pe *pe)
{
    if (pe->kp_tables)
        return;
    pe->kp_tables = must_allocate_zeroed(pe->kp_count, sizeof *pe->kp_tables);
    deal_out(pe, &pe->tables);
}

void tables_unite(struct pe *pe)
{
    struct tables *divided = pe->kp_tables;
    pe->kp_tables = NULL;
    for (size_t i = 0; divided && i < pe->kp_count; i++)
        deal_out(pe, &divided[i]);
    free(divided);
}
