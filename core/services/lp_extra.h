/* lp_extra.h: what a PE keeps beside its LPs, since only some models need it. There is one set of
 * tables, or else one for each KP, so that threads in different KPs share none. */
#pragma once

#include "base/map.h"

struct pe;

struct shard {
    struct map lp_extra; /* by LP id */
    struct map timers;   /* pending ones, by LP id and number */
};

/* Each does nothing if the tables are that way already. */
void lp_extra_shard(struct pe *pe);
void lp_extra_unshard(struct pe *pe);
