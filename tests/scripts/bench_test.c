/* scripts/bench/phold, with programs that print a known rate in place of simulators. */
#include "support/program.h"

#define BENCH "PATH=/usr/bin:$PATH python3 -S \"$root/scripts/bench/phold\" "

/* ebb commits 8 million events a second for each rank, and the other program 2 million in all. */
static const char *measure(void)
{
    scratch_write("launcher", "#!/bin/sh\necho event_rate $(($2 * 8000000))\n");
    return shell_ok("chmod +x launcher && MPIRUN=./launcher " BENCH
                    "--only small large --beside 'other=echo rate 2e6' >results && cat results");
}

TEST(each_command_is_compared_with_ebb)
{
    const char *results = measure();
    EXPECT_CONTAINS(results, "small            1 other         2.00    2.00    2.00      4.00");
    EXPECT_CONTAINS(results, "large            2 other         2.00    2.00    2.00      8.00");
}

TEST(the_results_are_drawn_to_one_scale)
{
    measure();
    const char *chart = shell_ok(BENCH "--draw results");
    EXPECT_CONTAINS(chart, "PHOLD on 1 core<");
    EXPECT_CONTAINS(chart, "PHOLD on 2 cores<");
    EXPECT_CONTAINS(chart, "<title>ebb, large: 16</title>");
    /* Both axes rise from 0 at y = 250 to 20 at y = 34, so all four bars of 2 end at 228.4. */
    ck_assert_int_eq(count_occurrences(chart, ",228.4 "), 2 * 4);
}

static const char *const NOT_RESULTS[][2] = {
    {"true", "results holds no results"},
    {"echo small 1 ebb fast 1 1 1 -", "line 1 of results is not a row"},
    {"printf '\\n\\377'", "line 2 of results is not a row"},
    {"rm results", "No such file"},
};

TEST_EACH(other_files_are_not_drawn, COUNT_OF(NOT_RESULTS))
{
    const struct outcome drawn = shell("%s >results; " BENCH "--draw results", NOT_RESULTS[_i][0]);
    ck_assert_int_eq(drawn.status, 1);
    ck_assert_str_eq(drawn.out, "");
    EXPECT_CONTAINS(drawn.err, NOT_RESULTS[_i][1]);
}
