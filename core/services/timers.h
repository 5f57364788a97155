/* timers.h: sends to the LP itself that it can take back.
 * Invariant: the PE's table holds exactly the timers that are set and have not fired. */
#pragma once

#include "kernel/handler.h"

enum { TIMER_LIMIT = 1 << (64 - ID_BITS) };

/* Before the handler of a timer's event runs. */
void timer_note_firing(ebb_lp *lp, struct event *event);
/* Enters a pending event in the table. */
void timer_register(struct pe *pe, struct event *event);

void timer_unregister(struct pe *pe, const struct event *event);
bool timer_is_pending(const struct pe *pe, const struct lp *lp, uint32_t timer);
