/* sweeps.h: ebb-sweep, as a user runs it. Where a test needs known figures, a script stands in
 * for ebb. */
#pragma once

#include "support/program.h"

/* With -S, Python sees no installed package. The system's starts sooner than a version manager's.
 */
#define PYTHON "PATH=/usr/bin:$PATH python3 -S "
#define SWEEP PYTHON "\"$root/scripts/ebb-sweep\" --ebb=\"$ebb\" "
#define SMALL " -- phold --lps=64 --end=5"

/* The named columns of a CSV file, as Python's own reader sees them: "a b;a b;". */
static inline const char *columns(const char *file, const char *names)
{
    return shell_ok(PYTHON "-c 'import csv, sys\n"
                           "for row in csv.DictReader(open(sys.argv[1], newline=\"\")):\n"
                           "    print(*(row[name] for name in sys.argv[2:]), end=\";\")' %s %s",
                    file, names);
}

/* Makes ./stand-in, which logs each run in ./calls, then does `action`. That sees its options as
 * $batch, $load, $seed and $series and its number as $call. It may set $rate, $digest, $latency,
 * $ranks, $stop, and $more for further keys. */
static inline void make_stand_in(const char *action)
{
    shell_ok("cat >stand-in <<'END'\n"
             "#!/bin/sh\n"
             "batch=auto rate=100 digest=d latency=1 ranks=1 stop=end more=\n"
             "for word; do case $word in --no-such*) exit 0;; --batch=*) batch=${word#*=};;\n"
             "  --load=*) load=${word#*=};; --seed=*) seed=${word#*=};;\n"
             "  --series=*) series=${word#*=};; esac; done\n"
             "echo $batch >>calls; call=$(wc -l <calls)\n"
             "%s\n"
             "printf 'a banner\\n{%%s \"ranks\": %%s, \"stop\": \"%%s\", \"event_rate\": %%s, "
             "\"efficiency\": 1, \"seconds\": 1, \"gvt_rounds\": 1, \"peak_memory_bytes\": 1, "
             "\"events\": {}, \"digest\": \"%%s\", \"results\": {\"latency\": %%s}}' "
             "\"$more\" $ranks $stop $rate $digest \"$latency\"\n"
             "END\nchmod +x stand-in",
             action);
}
