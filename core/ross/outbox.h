/* outbox.h: the events that a handler has made. They go to the kernel only when it returns,
 * because ROSS lets a model fill in a payload after sending it. */
#pragma once

#include "ross/tiebreak.h"

#include <ebb.h>
#include <ross.h>

enum send_status { SEND_SPENT, SEND_OPEN, SEND_SENT, SEND_PAST_END, SEND_HELD /* by a hook */ };

struct pending_send {
    tw_event event;
    enum send_status status;
    ebb_id receiver;
    double delay;
    double header[HEADER_MOST]; /* filled from its end, which the payload follows */
    unsigned char payload[];
};

/* Also makes the PE's cur_event and abort_event what they are outside any event. */
void outbox_open(void);
void outbox_close(void);

/* After a forward handler. */
void outbox_post(ebb_lp *running);
/* After model code that no event has called: an init, a pre_run or a hook. `now` is GVT. Events
 * that are not sent yet stay open, until outbox_close. */
void outbox_post_outside_event(double now);
/* After a handler that may not send. */
void outbox_expect_none(const char *handler);

size_t outbox_payload_size(void);
/* Of the events that the running handler has sent, those for other ranks. */
unsigned outbox_count_remote(void);
/* The kernel's message for this event. */
const void *outbox_message(struct pending_send *send, size_t *size);
