/* parts.h: reading a checkpoint's parts. Each is read once, by one rank, which hands on the items
 * of other ranks' LPs. So the disk sees the same work whatever the mapping and the rank count. */
#pragma once

#include "base/codec.h"
#include "sim/sim.h"

/* `entries` is the manifest's section. What is damaged refuses the simulation, on some rank.
 * Returns how many of this rank's LPs were found. */
uint64_t parts_read_together(ebb_sim *sim, const char *folder, struct decoder entries);
