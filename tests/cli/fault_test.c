#include "support/program.h"

static const char *const FAULTS[] = {"null", "divide", "abort", "loop", "recursion", "message"};

/* With no sanitizer, which would report the fault before the processor could. */
static void build(void)
{
    shell_ok("cc -shared -fPIC -I\"$root/core/include\" \"$root/tests/cli/programs/too_early.c\" "
             "-o early.so");
}

static void expect_no_trace(const char *fault, const char *options)
{
    const char *expected = shell_ok("$ebb ./early.so --fault=%s %s --json=-", fault, options);
    const char *got =
        shell_ok("$mpi 2 $ebb ./early.so --fault=%s %s --sync=optimistic --window=inf --json=-",
                 fault, options);
    ck_assert_str_eq(json_value(got, "digest"), json_value(expected, "digest"));
    ck_assert_str_eq(json_value(got, "results_digest"), json_value(expected, "results_digest"));
    ck_assert(json_number(got, "rolled_back") > 0);
}

TEST_EACH(a_fault_that_only_speculation_meets_leaves_no_trace, COUNT_OF(FAULTS))
{
#ifdef ADDRESS_SANITIZER
    if (!strcmp(FAULTS[_i], "message")) {
        test_skip(__func__, "the sanitizer stops the kernel's own copy of a bad message");
        return;
    }
#endif
    build();
    expect_no_trace(FAULTS[_i], "");
}

TEST(a_write_log_takes_back_such_a_fault_too)
{
    shell_ok("$ebb build \"$root/tests/cli/programs/too_early.c\" -O1 -o early.so");
    for (size_t i = 0; i < 4; i++)
        expect_no_trace(FAULTS[i], "--heap");
}

TEST(a_loop_is_left_after_commit_handlers_have_run)
{
    build();
    expect_no_trace("loop", "--commit");
}

TEST(a_loop_that_cannot_be_left_is_named)
{
    build();
    shell_ok("$mpi 2 $ebb ./early.so --fault=slow --reverse --sync=optimistic --window=inf "
             "--progress=0 2>said");
    const char *said = scratch_read("said");
    EXPECT_CONTAINS(said, "server LP 1 at time 3: a speculative event may be in an endless loop");
}

TEST(a_real_fault_names_its_lp)
{
    build();
    for (int ranks = 1; ranks <= 2; ranks++) {
        const struct outcome got = shell("ulimit -c 0; $mpi %d $ebb ./early.so --broken %s", ranks,
                                         ranks > 1 ? "--sync=optimistic" : "");
        ck_assert_int_ne(got.status, 0);
        const char *all = got.err[0] ? got.err : got.out;
        EXPECT_CONTAINS(all, "server LP 1 at time 3: a segmentation fault in its forward handler");
        EXPECT_CONTAINS(all, "was not speculative");
    }
}

TEST(a_speculative_fault_under_a_reverse_handler_says_so)
{
    build();
    const struct outcome got =
        shell("ulimit -c 0; $mpi 2 $ebb ./early.so --reverse --sync=optimistic --window=inf");
    ck_assert_int_ne(got.status, 0);
    EXPECT_CONTAINS(got.err, "server LP 1 at time 3: a segmentation fault");
    EXPECT_CONTAINS(got.err, "The event was speculative");
}
