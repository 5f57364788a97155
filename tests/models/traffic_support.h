/* What the traffic tests share. */
#pragma once

#include "support/program.h"
#include "support/sim_run.h"

#include <unistd.h>

extern const ebb_model built_in_traffic;

/* Makes the test's scratch folder the current one, with the files of tests/traffic in it. */
static inline void enter_scratch(void)
{
    shell_ok("cp \"$root\"/tests/traffic/* .");
    const char *scratch = getenv("scratch");
    EXPECT(scratch && !chdir(scratch), "cannot enter the scratch folder");
}

/* Runs in this process, on one rank, and gives the report. */
#define RUN_TRAFFIC(...) traffic_report(sim_run(&built_in_traffic, 1, 0, __VA_ARGS__))

static inline const char *traffic_report(struct sim_result result)
{
    EXPECT(!result.status, "%s: %s", sim_run_last_settings(), result.error);
    return strstr(sim_run_last_report(), "\"results\"");
}

#define EXPECT_FIGURE(report, key, expected)                                                       \
    EXPECT_NEAR(json_number(report, key), expected, 1e-6 * (expected))
