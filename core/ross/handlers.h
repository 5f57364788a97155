/* handlers.h: the kernel's one LP type, whose handlers call those of a ROSS LP. */
#pragma once

#include "kernel/population.h"

#include <ross.h>

/* The state of a kernel LP. The last two are copies, for prefetching alone. */
struct link {
    tw_lp *lp;
    const void *streams, *state;
};

extern const ebb_lp_type ROSS_LP_TYPE;

static inline struct link *link_of(struct lp_data *data)
{
    return (struct link *)data->state;
}
