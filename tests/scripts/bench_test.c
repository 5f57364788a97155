/* The benchmarks, with programs that print known figures in place of simulators. */
#include "support/program.h"

#define SCRIPT(name) "PATH=\"$PWD\":/usr/bin:$PATH python3 -S \"$root/scripts/bench/" name "\" "
#define BENCH SCRIPT("phold")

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

/* An ebb with no `build` command, whose two ranks run 1.5 times as fast and have this digest. */
static struct outcome second_rank(const char *digest)
{
    scratch_write("ebb", "#!/bin/sh\n"
                         "[ $1 != build ] || exit 2\n"
                         "printf '{\"event_rate\": %s, \"digest\": \"%s\", \"stop\": \"end\", "
                         "\"results\": {}}' ${RATE:-2e6} ${DIGEST:-a}\n");
    scratch_write("launcher", "#!/bin/sh\nshift 2\nRATE=3e6 DIGEST=$ON_TWO exec \"$@\"\n");
    return shell("chmod +x ebb launcher && ON_TWO=%s MPIRUN=./launcher %s --ebb ./ebb --only star",
                 digest, SCRIPT("second-rank"));
}

TEST(a_second_rank_is_compared_with_the_sequential_run)
{
    const struct outcome got = second_rank("a");
    ck_assert_msg(got.status == 0, "%s", got.err);
    EXPECT_CONTAINS(got.out, "star    light             2.00     1.50                 -");
}

TEST(a_second_rank_must_give_the_same_history)
{
    const struct outcome got = second_rank("b");
    ck_assert_int_eq(got.status, 1);
    EXPECT_CONTAINS(got.err, "another history on two ranks: --shape=star");
}

/* A program's name is its instructions per event, and it takes a million more to start. */
TEST(start_up_is_left_out_of_the_instructions)
{
    scratch_write("valgrind",
                  "#!/bin/sh\n"
                  "for word; do case $word in --end=*) events=${word#*=} ;; esac; done\n"
                  "echo \"summary: $((1000000 + $3 * events))\" >\"${2#*=}\"\n"
                  "printf '{\"events\": {\"committed\": %s}, \"digest\": \"a\"}' $events\n");
    const char *table = shell_ok("chmod +x valgrind && " SCRIPT("instructions") "200 203");
    ck_assert_int_eq(count_occurrences(table, "200.0     203.0   +1.50%"), 4);
}
