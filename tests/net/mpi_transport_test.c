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
