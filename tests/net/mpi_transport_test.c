/* ebb beside a program's own use of MPI. */
#include "support/program.h"

/* Without its single copy, Open MPI moves a large message only while the sender calls it. */
TEST(a_callers_own_message_moves_while_ebb_waits)
{
    const char *out =
        shell_ok("export OMPI_MCA_btl_vader_single_copy_mechanism=none; "
                 "ASAN_OPTIONS=detect_leaks=0 $mpi 2 $build/tests/net/programs/caller");
    ck_assert_int_eq(count_occurrences(out, "status 0"), 2);
}

#define PHOLD "phold --end=5 --json=-"

/* A host has mounts of its own. At 200k the ranks' rings just fail to fit. */
TEST_EACH(ranks_do_without_shared_memory_where_it_has_no_room, 2)
{
    if (launcher_is_mpich()) {
        test_skip(__func__, "MPICH itself cannot start without shared memory");
        return;
    }
    if (!hosts_can_be_made(__func__))
        return;
    const struct outcome got = shell_on_hosts(
        "2",
        "mkdir small && mount -t tmpfs -o size=%s small small && export "
        "OMPI_MCA_osc_sm_backing_directory=$PWD/small && $mpi 2 $ebb " PHOLD " --sync=optimistic",
        _i ? "200k" : "4k");
    EXPECT(!got.status, "%s", got.err);
    ck_assert_str_eq(json_value(got.out, "digest"), json_value(shell_ok("$ebb " PHOLD), "digest"));
}

TEST(a_window_that_only_one_rank_is_refused_ends_in_a_result_or_a_message)
{
    const struct outcome got = shell("export OMPI_MCA_osc_sm_backing_directory=$PWD/absent; "
                                     "$mpi 2 $ebb " PHOLD " --sync=optimistic");
    if (got.status)
        EXPECT_CONTAINS(got.err, "/absent can be written and has room");
    else
        EXPECT_CONTAINS(got.out, "digest");
}
