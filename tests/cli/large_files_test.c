/* Inputs that a host holds once, and outputs that are compressed. */
#include "base/compress.h"
#include "support/program.h"

TEST(ranks_read_one_copy_of_a_shared_input)
{
    build_plug_in("table", "$root/tests/cli/programs/table.c");
    const char *words = "./table.so --end=1 --output=out --json=-";
    const double table = 4e7;
    const double empty =
        json_number(shell_ok("$mpi 3 $ebb %s --entries=0", words), "peak_memory_bytes");
    const double full =
        json_number(shell_ok("$mpi 3 $ebb %s --entries=10000000", words), "peak_memory_bytes");
    ck_assert_int_eq(count_occurrences(scratch_read("out"), "0.5: 10000000 entries\n"), 8);
#ifndef __SANITIZE_ADDRESS__
    EXPECT_NEAR(full - empty, table, table / 2);
#else
    ck_assert(full - empty > table / 2);
#endif
}

TEST_EACH(a_compressed_file_has_the_plain_text_after_a_resume, 2)
{
    const char *end = _i ? "zst" : "gz", *unpack = _i ? "zstd" : "gzip";
    if (_i && (!COMPRESS_ZSTD || shell("command -v zstd").status)) {
        test_skip(__func__, "no zstd");
        return;
    }
    build_plug_in("table", "$root/tests/cli/programs/table.c");
    shell_ok("$ebb ./table.so --end=9 --output=plain && "
             "$ebb ./table.so --end=4 --output=out.%s --checkpoint=saved && "
             "$ebb ./table.so --end=9 --output=out.%s --resume=saved && "
             "%s -dc out.%s | cmp - plain",
             end, end, unpack, end);
    ck_assert_int_eq(count_occurrences(scratch_read("plain"), "\n"), 72);
    shell_ok("$ebb ./table.so --end=0.1 --output=none.%s && %s -t none.%s", end, unpack, end);
}

TEST(a_simulated_time_may_be_a_time_of_day)
{
    build_plug_in("table", "$root/tests/cli/programs/table.c");
    EXPECT_NEAR(json_number(shell_ok("$ebb ./table.so --end=0:02 --output=o --json=-"), "end"), 120,
                0);
    EXPECT_NEAR(json_number(shell_ok("$ebb ./table.so --end=0:01:05 --output=o --json=-"), "end"),
                65, 0);
}
