#include "support/program.h"

TEST(every_thread_prints_in_the_c_locale_and_the_program_keeps_its_own)
{
    /* The numbers alone, so that no locale need be installed. localedef warns of the rest. */
    scratch_write("comma.txt", "LC_NUMERIC\ndecimal_point \",\"\nthousands_sep \"\"\n"
                               "grouping -1\nEND LC_NUMERIC\n");
    if (shell("localedef -c -i ./comma.txt ./comma; test -s comma/LC_NUMERIC").status) {
        test_skip(__func__, "localedef cannot make a locale");
        return;
    }
    shell_ok("${EBB_CC:-cc} -I\"$root/core/include\" \"$root/tests/cli/programs/german.c\" "
             "\"$build/libebb.so.1\" -Wl,-rpath,\"$build\" -o german");
    const char *out = shell_ok("env -u LC_ALL LANG=C LOCPATH=. LC_NUMERIC=comma ./german "
                               "--sync=racer --threads=3 --chaos=1 --output=text");
    EXPECT_CONTAINS(out, "own half is 0,5");
    const char *text = scratch_read("text");
    ck_assert_int_gt(count_occurrences(text, "."), 2000);
    ck_assert_int_eq(count_occurrences(text, ","), 0);
}
