/* migration.h: moves LPs between ranks, in a pause. The history does not change. */
#pragma once

#include "run/run.h"

/* All ranks call this together, with the same table, which the mapping takes over. The mapping's
 * present one must be complete, and is left in `table`. Returns how many LPs left this rank. */
uint64_t migrate_together(struct run *run, struct migration_map *table);
