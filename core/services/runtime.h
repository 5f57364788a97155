/* runtime.h: the kernel's side of a model from `ebb build`, whose malloc, printf, assert and stores
 * come here. See ebb-runtime.h. */
#pragma once

#include "services/guard.h"

void runtime_attach(struct pe *pe, const struct plug_in_facts *model);
/* For the thread that is to run this PE's handlers. */
void runtime_enter_thread(struct pe *pe);

/* Each is a `before_store` for a forward handler. A store to memory that is not the LP's own cannot
 * be undone, so both make its event wait until it is safe. The first also logs all other stores. */
void runtime_log_store(void *place, size_t size, ebb_lp *lp, const void *code);
void runtime_watch_store(void *place, size_t size, ebb_lp *lp, const void *code);

/* A reverse handler, for such a model. */
handler_fn runtime_run_reverse;
