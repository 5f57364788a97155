/* A rank that dies must end the job, with a message and a failing status. */
#include "support/program.h"

static const struct {
    const char *by, *open_mpi_says, *mpich_says;
} DEATHS[] = {
    {"kill", "exited on signal 9", "EXIT CODE: 9"},
    {"crash", "exited on signal 11", "BAD TERMINATION"},
    {"exit", "ebb: the model called exit(0) on rank 2, on ",
     "ebb: the model called exit(0) on rank 2, on "},
};

/* The sanitizer would turn the crash into an exit. What is left after five seconds is listed. */
#define DIE                                                                                        \
    "UBSAN_OPTIONS=handle_segv=0 $mpi 3 env ASAN_OPTIONS=handle_segv=0 $ebb $PWD/mortal.so "       \
    "--sync=optimistic --by=%s >&2; status=$?; left() { grep -ls \"$PWD/mortal[.]so\" "            \
    "/proc/[0-9]*/cmdline; }; "                                                                    \
    "for i in $(seq 50); do [ -n \"$(left)\" ] || break; sleep 0.1; done; left; exit $status"

static void build_mortal(void)
{
    build_plug_in("mortal", "$root/tests/cli/programs/mortal.c");
}

static void expect_the_job_to_end(struct outcome got, size_t death)
{
    ck_assert_int_gt(got.status, 0);
    const char *message =
        launcher_is_mpich() ? DEATHS[death].mpich_says : DEATHS[death].open_mpi_says;
    /* Open MPI 5 breaks its lines wherever they are full. */
    for (char *end = strchr(got.err, '\n'); end; end = strchr(end, '\n'))
        *end = ' ';
    /* There a rank on another host may see the broken connection, and end the job, before the
     * launcher hears of the signal. */
    if (strstr(message, "on signal") && strstr(got.err, "An error occurred in Socket closed"))
        message = "prterun has exited due to process rank";
    EXPECT_CONTAINS(got.err, message);
    ck_assert_str_eq(got.out, "");
}

TEST_EACH(a_rank_that_dies_ends_the_job, COUNT_OF(DEATHS))
{
    build_mortal();
    expect_the_job_to_end(shell(DIE, DEATHS[_i].by), _i);
}

TEST_EACH(a_rank_that_dies_on_another_host_ends_the_job, COUNT_OF(DEATHS))
{
    if (!hosts_can_be_made(__func__))
        return;
    build_mortal();
    const struct outcome got = shell_on_hosts("--delay=1 2,1", DIE, DEATHS[_i].by);
    expect_the_job_to_end(got, _i);
    if (!strcmp(DEATHS[_i].by, "exit"))
        EXPECT_CONTAINS(got.err, "on host2;");
}

TEST(a_model_that_calls_exit_fails_a_sequential_run)
{
    build_mortal();
    const struct outcome got = shell("$ebb ./mortal.so --by=exit");
    ck_assert_int_eq(got.status, 1);
    EXPECT_CONTAINS(got.err, "the model called exit(0) on rank 0");
}

TEST(a_lone_slurm_task_runs_without_mpi)
{
    shell_ok("SLURM_JOBID=1 SLURM_NODELIST=a SLURM_STEP_ID=0 SLURM_STEPID=0 SLURM_STEP_NUM_TASKS=1 "
             "$ebb phold --end=1");
}

TEST(ranks_that_mpi_did_not_join_are_refused)
{
    const struct outcome got = shell(
        "ASAN_OPTIONS=detect_leaks=0 SLURM_STEP_NUM_TASKS=4 $ebb phold --json=report; echo $?; ls");
    ck_assert_str_eq(got.out, "2\n");
    EXPECT_CONTAINS(got.err, "4 ranks were started, but MPI left each one alone");
}
