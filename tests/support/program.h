/* program.h: runs the built program as a user would, through the shell. */
#pragma once

#include "support/test.h"

struct outcome {
    int status;
    const char *out, *err; /* kept until the test ends */
};

/* The command may use $ebb, $mpi (followed by a rank count), $build, $root, and runs in a scratch
 * folder that lasts for the test. */
struct outcome shell(const char *format, ...) PRINTF_LIKE(1);
/* As `shell`, but fails the test unless the command succeeds. Returns its standard output. */
const char *shell_ok(const char *format, ...) PRINTF_LIKE(1);
/* As `shell`, on the first of the hosts that scripts/on-hosts makes from these arguments. */
struct outcome shell_on_hosts(const char *hosts, const char *format, ...) PRINTF_LIKE(2);
/* If not, counts the test as skipped. */
bool hosts_can_be_made(const char *test);
bool launcher_is_mpich(void);

/* The first value with this key, at any depth. Text comes without its quotes. */
const char *json_value(const char *json, const char *key);
double json_number(const char *json, const char *key);
int count_occurrences(const char *text, const char *part);

/* A path in the scratch folder, for a run in this process. */
const char *scratch_path(const char *name);
const char *scratch_read(const char *name);
void scratch_write(const char *name, const char *text);
/* Builds ./NAME.so in the scratch folder, as a user would, with no optimisation. */
void build_plug_in(const char *name, const char *source_path);
