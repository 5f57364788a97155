/* sim_run.h: a whole simulation in this process, on the simulated network. After every GVT round
 * it fails the test if GVT went back, or passed an event that is queued, buffered or in flight. */
#pragma once

#include "sim/sim.h"
#include "support/test.h"

struct sim_result {
    ebb_status status;
    char error[512];
    enum stop stop;
    double time;
    uint64_t digest, rounds, migrations;
    uint64_t results; /* a hash of that part of the report */
    struct pe_counts counts;
    uint64_t events_seen_in_flight;  /* by the check of GVT */
    uint64_t packets_seen_early;     /* by the same: held for one that they overtook */
    uint64_t rounds_missed;          /* on all ranks */
    uint64_t messages_between_hosts; /* with events */
    size_t longest_report;           /* on any rank but 0 */
    size_t most_memory;              /* on any rank, after any round */
};

/* The options are separated by spaces, and written name=value. A run on several ranks stays on all
 * of them, unless it is given sync=auto. */
struct sim_result sim_run(const ebb_model *model, int ranks, uint64_t seed, const char *options,
                          ...) PRINTF_LIKE(4);

struct sim_result sim_run_on_hosts(const ebb_model *model, int ranks, int ranks_a_host,
                                   const char *options, ...) PRINTF_LIKE(4);

#define EXPECT_SAME_HISTORY(got, expected)                                                         \
    EXPECT(!(got).status && !(expected).status && (got).digest == (expected).digest &&             \
               (got).results == (expected).results &&                                              \
               (got).counts.committed == (expected).counts.committed &&                            \
               (got).stop == (expected).stop && (got).time == (expected).time,                     \
           "%" PRIu64 " events, not %" PRIu64 ", or another history, in %s: %s%s",                 \
           (got).counts.committed, (expected).counts.committed, sim_run_last_settings(),           \
           (got).error, (expected).error)

const char *sim_run_last_settings(void);
/* The JSON report of the last run. */
const char *sim_run_last_report(void);

/* Settings that must not change a result, drawn from `seed`. */
const char *sim_run_random_knobs(uint64_t seed);

extern const ebb_model built_in_phold;
extern const ebb_model test_model_tangle, test_model_queues, test_model_cells, test_model_bank;
