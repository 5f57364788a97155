/* simulated_net.h: many ranks in one process, as coroutines. A seed decides every delay and who
 * runs when, so a failure on 64 ranks replays exactly, on one core. */
#pragma once

#include "net/delay_line.h"

/* Calls `rank_main` for each rank, and returns when all have returned. Aborts if they deadlock. */
void simulated_run_on_hosts(int ranks, int ranks_a_host, uint64_t seed,
                            void (*rank_main)(struct transport *transport, void *context),
                            void *context);
/* The same, on hosts that the seed picks: for an odd one, a single host. */
void simulated_run(int ranks, uint64_t seed,
                   void (*rank_main)(struct transport *transport, void *context), void *context);

/* The packets on their way to this rank. */
const struct delay_line *simulated_in_flight(const struct transport *transport);
