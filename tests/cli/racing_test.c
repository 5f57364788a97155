/* Racing as a user meets it: under mpirun, and with options that cannot work. */
#include "base/host.h"
#include "support/program.h"

#define MODEL "sirs --agents=200 --regions=2 --start-infected=0.2 --end=5 --json=-"

TEST(ranks_of_racing_threads_commit_the_sequential_history_over_mpi)
{
    const char *expected = shell_ok("$ebb " MODEL);
    const char *got = shell_ok("$mpi 2 $ebb " MODEL " --sync=hybrid --threads=2 --chaos=1");
    ck_assert_str_eq(json_value(got, "digest"), json_value(expected, "digest"));
    EXPECT_CONTAINS(got, "\"sync\": \"racer\"");
}

TEST(the_summary_draws_each_ranks_mode)
{
    const char *out = shell_ok("$mpi 2 $ebb phold --end=2 --sync=hybrid --threads=2 --racing=1");
    EXPECT_CONTAINS(out, "hybrid on 2 threads a rank");
    EXPECT_CONTAINS(out, "rank 0  ..................................................\n");
    EXPECT_CONTAINS(out, "rank 1  RRRRRRRRRRRRRRRRRRRRRRRRRRRRRRRRRRRRRRRRRRRRRRRRRR\n");
}

TEST(a_rank_with_fewer_cores_than_threads_says_how_to_mend_that)
{
    const struct outcome bound =
        shell("taskset -c \"$(taskset -cp $$ | sed 's/.*[ ,-]//')\" $ebb phold --end=1 "
              "--sync=racer --threads=2");
    ck_assert_int_eq(bound.status, 0);
    EXPECT_CONTAINS(bound.err, host_cores() > 1
                                   ? "rank 0 is bound to 1 core, too few for its 2 threads; give "
                                     "mpirun the option --bind-to none"
                                   : "its host has 1 core; lower --threads");
    ck_assert_str_eq(shell("$ebb phold --end=1 --sync=racer --threads=1").err, "");
    EXPECT_CONTAINS(shell("$ebb phold --end=1 --threads=2").err, "--threads has no effect");
}

TEST_EACH(a_wrong_split_or_count_of_threads_is_refused, 4)
{
    const char *option = (const char *[]){"racing=1", "racing=0-", "threads=0", "threads=1025"}[_i];
    const struct outcome got = shell("$ebb phold --sync=hybrid --%s", option);
    ck_assert_int_eq(got.status, 2);
    EXPECT_CONTAINS(got.err, _i < 2 ? "--racing takes auto, all, none, or ranks from 0 to 0"
                                    : "--threads takes");
}
