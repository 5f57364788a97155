#include "support/program.h"

static const char *const FAULTS[] = {"null", "divide", "abort", "loop", "recursion", "message"};

/* With no sanitizer, which would report the fault before the processor could. */
static void build(void)
{
    shell_ok("cc -shared -fPIC -I\"$root/core/include\" \"$root/tests/cli/programs/too_early.c\" "
             "-o early.so");
}

TEST_EACH(a_fault_that_only_speculation_meets_leaves_no_trace, COUNT_OF(FAULTS))
{
#ifdef ADDRESS_SANITIZER
    if (!strcmp(FAULTS[_i], "message"))
        test_skip("the sanitizer stops the kernel's own copy of a bad message");
#endif
    build();
    const char *expected = shell_ok("$ebb ./early.so --fault=%s --json=-", FAULTS[_i]);
    const char *got = shell_ok(
        "$mpi 2 $ebb ./early.so --fault=%s --sync=optimistic --window=inf --json=-", FAULTS[_i]);
    ck_assert_str_eq(json_value(got, "digest"), json_value(expected, "digest"));
    ck_assert(json_number(got, "rolled_back") > 0);
}

TEST(a_real_fault_names_its_lp)
{
    build();
    for (int ranks = 1; ranks <= 2; ranks++) {
        const struct outcome got = shell("ulimit -c 0; $mpi %d $ebb ./early.so --broken", ranks);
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
