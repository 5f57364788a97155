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

/* From now on, runs in this process are timed: a rank's clock moves by what its polls, messages and
 * handlers cost, the rank whose clock is earliest runs next, and a packet takes a fixed time. So
 * the length of a run says how good the kernel's choices were, and is the same on any machine. */
void simulated_keep_time(void);
/* For a handler in a timed run: its work takes this long. */
void simulated_spend(uint64_t ticks);
/* How long the last timed run took. */
uint64_t simulated_elapsed(void);

/* The packets on their way to this rank. In a timed run it holds none. */
const struct delay_line *simulated_in_flight(const struct transport *transport);
