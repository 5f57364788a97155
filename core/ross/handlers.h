/* handlers.h: the kernel's one LP type, whose handlers call those of a ROSS LP. */
#pragma once

#include "placement/lp_table.h"

#include <ross.h>

/* The state of a kernel LP. */
struct lp_proxy {
    tw_lp *lp;
    const void *streams, *state; /* copies, for prefetching alone */
    double latest;               /* the time of its latest event that has not been undone */
};

extern const ebb_lp_type ROSS_LP_TYPE;

/* Sets the KPs' clocks, which speculation has moved about, to where a sequential run has them. */
void handlers_mend_clocks(void);

static inline struct lp_proxy *proxy_of(struct lp *data)
{
    return (struct lp_proxy *)data->state;
}
