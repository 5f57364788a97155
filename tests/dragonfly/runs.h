/* runs.h: the dragonfly through the built program, for its tests. */
#pragma once

#include "support/program.h"

/* Returns the JSON report of a run that must succeed. */
#define DRAGONFLY(...) shell_ok("$ebb dragonfly --json=- --progress=0 " __VA_ARGS__)

/* A figure of the results if `statistic` is NULL, or else that of a tally. */
double dragonfly_result(const char *report, const char *name, const char *statistic);
#define FIGURE(report, name) dragonfly_result(report, name, NULL)

/* Opens a file in the folder where the test's commands run. */
FILE *open_scratch(const char *name, const char *mode);
