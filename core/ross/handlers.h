/* handlers.h: the kernel's one LP type, whose handlers call those of a ROSS LP. */
#pragma once

#include "kernel/event.h"
#include "placement/lp_table.h"

#include <ross.h>

/* The state of a kernel LP. */
struct lp_proxy {
    tw_lp *lp;
    const void *streams, *state; /* copies, for prefetching alone */
    double latest;               /* the time of its latest event that has not been undone */
};

/* The second also serves the instrumentation. */
extern const ebb_lp_type ROSS_LP_TYPE, ROSS_SAMPLED_LP_TYPE;

/* Fills in what a model sees of the kernel's event. The payload stays where it is. */
void handlers_describe(struct event *event, tw_event *view);
/* Whether it is the one that handlers get, and so neither new nor held by a hook. */
bool handlers_is_current(const tw_event *event);
struct lp *handlers_kernel_lp(const tw_lp *lp);

/* Sets the KPs' clocks, which speculation has moved about, to where a sequential run has them. */
void handlers_mend_clocks(void);

static inline struct lp_proxy *proxy_of(struct lp *data)
{
    return (struct lp_proxy *)data->state;
}
