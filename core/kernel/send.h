/* send.h: ebb_send checks a send, gives it its key, and routes it to the queue or to a channel.
 * These are the parts of it that other calls share. */
#pragma once

#include "kernel/handler.h"

/* Stored even if it lies past the end. NULL after an error, or if its time never comes. */
struct event *send_to_self(ebb_lp *lp, double delay, const void *message, size_t size);
/* Whether the handler may take that much more memory; if not, it has failed. The schedulers act
 * on the cap between events, so this is for a handler that never gets back to them. */
bool send_check_memory(ebb_lp *lp, size_t bytes);
