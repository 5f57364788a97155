/* Check mode on plug-ins, from plain cc and from `ebb build`, as a user runs it. */
#include "support/program.h"

#define FLAWED "\"$root/tests/sched/programs/flawed.c\""
#define CONTAINERS "\"$root/tests/sched/programs/containers.cpp\""
#define PLAIN "-shared -fPIC -I\"$root/core/include\""

enum { BY_CC, BY_EBB_BUILD, WAYS };

static const struct {
    const char *flaw, *finding;
    bool has_line; /* whichever the compiler */
} FLAWS[] = {
    {"static", "LP 2 at time 7: the handler changed the static variable 'total'", true},
    {"static-once", "LP 2 at time 7: the handler changed the static variable 'total'", true},
    {"static-array", "LP 2 at time 7: the handler changed the static variable 'seen'", true},
    {"thread", "LP 2 at time 7: the handler changed a static or global variable", false},
    {"shared", "LP 2 at time 7: the handler changed the shared data, at byte 32", true},
    {"heap", "LP 2 at time 7: the handler changed byte 8 of a block of 16 bytes from malloc", true},
    {"own-heap", "LP 2 at time 7: the reverse handler did not undo the event: byte 8 of a block",
     true},
    {"other", "LP 1", true},
    {"other-block", "the handler wrote into LP 1: byte 8 of a block", true},
    {"init", "LP 1 at time 0: the handler changed the static variable 'next_number'", true},
    {"commit", "LP 2 at time 7: the handler changed the static variable 'commits'", true},
    {"reverse-static", "LP 2 at time 7: the handler changed the static variable 'undone'", true},
    {"unreversed",
     "LP 2 at time 7: the reverse handler did not undo the event: byte 48 of the state", true},
    {"unreversed-block", "LP 2 at time 7: the reverse handler did not undo the event: byte 8",
     true},
    {"one-deep", "the reverse handler undoes one event, but not several in a row", false},
    {"reads-commit", "must not read what a commit handler writes", false},
    {"rand", "LP 2 at time 7: the handler called rand()", false},
    {"time", "LP 2 at time 7: the forward handler gave two results", false},
};

static void build_flawed(int way)
{
    shell_ok("%s " FLAWED " -o m.so", way == BY_CC ? "cc -O2 " PLAIN : "$ebb build -O0");
}

static const char *expect_finding(const char *options, const char *finding)
{
    const struct outcome got = shell("$ebb ./m.so --sync=check --output=check.txt %s", options);
    ck_assert_msg(got.status == 1 && strstr(got.err, finding), "%s: exit %d: %s", options,
                  got.status, got.err);
    return got.err;
}

static void expect_sequential_result(const char *launcher, const char *options)
{
    const char *expected = shell_ok("$ebb ./m.so --json=- --output=one.txt %s", options);
    const struct outcome got =
        shell("%s $ebb ./m.so --json=- --output=check.txt --sync=check %s", launcher, options);
    ck_assert_msg(got.status == 0 && !strstr(got.err, "ebb:"), "%s: exit %d: %s", options,
                  got.status, got.err);
    ck_assert_str_eq(json_value(got.out, "digest"), json_value(expected, "digest"));
    ck_assert_str_eq(json_value(got.out, "sum"), json_value(expected, "sum"));
    shell_ok("cmp one.txt check.txt");
}

TEST_EACH(each_flaw_is_caught_and_ebb_build_names_its_line, WAYS)
{
    build_flawed(_i);
    char options[64];
    for (size_t i = 0; i < COUNT_OF(FLAWS); i++) {
        snprintf(options, sizeof options, "--reverse --flaw=%s", FLAWS[i].flaw);
        const char *error = expect_finding(options, FLAWS[i].finding);
        if (_i == BY_EBB_BUILD && FLAWS[i].has_line)
            EXPECT_CONTAINS(error, shell_ok("printf flawed.c:%%s $(grep -nF '/* %s */' " FLAWED
                                            " | cut -d: -f1)",
                                            FLAWS[i].flaw));
    }
    expect_sequential_result("", "--reverse");
    expect_sequential_result("$mpi 2", "--reverse");
    if (_i == BY_CC) {
        expect_finding("--flaw=own-heap", "from malloc or new, which no rollback can undo");
        expect_finding("--flaw=printf", "wrote to standard output itself");
    } else {
        expect_sequential_result("", "--flaw=own-heap");
        expect_sequential_result("", "--flaw=printf");
    }
}

/* Each LP holds 64 KiB, and one event of 16,000 is at fault, long after the first credit is spent.
 */
TEST(one_wrong_event_of_a_large_lp_is_caught)
{
    build_flawed(BY_CC);
#define LARGE "--words=8192 --end=2000 --from=1900 "
    expect_sequential_result("", LARGE "--reverse");
    expect_finding(LARGE "--reverse --flaw=unreversed",
                   "LP 2 at time 1900: the reverse handler did not undo");
    expect_finding(LARGE "--flaw=own-heap",
                   "LP 2 at time 1900: the forward handler changed a block");
    expect_finding(LARGE "--flaw=shared", "changed the shared data, at byte 65560");
}

TEST_EACH(a_container_is_judged_by_its_contents, WAYS)
{
    static const char *const kinds[] = {"vector", "string", "deque", "list",
                                        "map",    "hash",   "array"};
    shell_ok("%s -O0 -std=c++20 " CONTAINERS " -o m.so", _i == BY_CC ? "c++ " PLAIN : "$ebb build");
    char options[64];
    for (size_t i = 0; i < COUNT_OF(kinds); i++) {
        snprintf(options, sizeof options, "--end=170 --kind=%s", kinds[i]);
        expect_sequential_result("", options);
        snprintf(options, sizeof options, "--end=170 --kind=%s --wrong", kinds[i]);
        EXPECT_CONTAINS(expect_finding(options, "the reverse handler did not undo"), " at time 15");
    }
}
