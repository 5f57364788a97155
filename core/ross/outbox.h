/* outbox.h: the events that a handler has made. They go to the kernel only when it returns,
 * because ROSS lets a model fill in a payload after sending it. */
#pragma once

#include <ebb.h>
#include <ross.h>

/* Also makes the PE's cur_event and abort_event what they are outside any event. */
void outbox_open(void);
void outbox_close(void);

/* After a forward handler. */
void outbox_post(ebb_lp *running);
/* After model code that no event has called: an init, a pre_run or a hook. `now` is GVT. */
void outbox_post_outside_event(double now);
/* After a handler that may not send. */
void outbox_expect_none(const char *handler);
