/* However a run is told to end, it ends in order. */
#include "support/program.h"

#include <signal.h>

static void build_slow(void)
{
    build_plug_in("slow", "$root/tests/cli/programs/slow.c");
}

static void expect_a_checkpoint_and_a_report(const char *model)
{
    const char *report = scratch_read("report");
    ck_assert_str_eq(json_value(report, "stop"), "signal");
    const double end = json_number(report, "time") + 3;
    ck_assert_str_eq(
        json_value(shell_ok("$ebb --resume=saved --end=%.17g --json=-", end), "digest"),
        json_value(shell_ok("$ebb %s --end=%.17g --json=-", model, end), "digest"));
}

/* The lock is taken after SIGUSR1 is caught, and a line comes only once the others are. */
#define START "$ebb phold --lps=8 --end=inf --progress=0 --checkpoint=saved --json=report 2>log & "
#define AWAIT_LINES(count, pid)                                                                    \
    "until [ -e saved/.ebb-lock ]; do sleep 0.01; done; kill -USR1 " pid "; "                      \
    "until [ $(grep -c GVT log) = " count " ]; do sleep 0.01; done; "

TEST_EACH(usr1_prints_progress_and_other_signals_stop_the_run, 2)
{
    signal(SIGHUP, SIG_DFL);
    shell_ok(START AWAIT_LINES("1", "$!") "kill -%s $!; wait $!", _i ? "HUP" : "USR2");
    expect_a_checkpoint_and_a_report("phold --lps=8");
}

TEST(a_run_under_nohup_outlasts_a_hangup)
{
    shell_ok("trap '' HUP; " START AWAIT_LINES("1", "$!") "kill -HUP $!; " AWAIT_LINES("2", "$!")
                 AWAIT_LINES("3", "$!") "kill $!; wait $!");
}

/* As UCX does. */
TEST_EACH(a_library_that_takes_the_hangup_as_it_loads_changes_nothing, 2)
{
    scratch_write("taker.c", "#include <signal.h>\n#include <unistd.h>\n"
                             "__attribute__((constructor)) void take(void)\n"
                             "{ signal(SIGHUP, _exit); }\n");
    build_plug_in("taker", "taker.c");
    signal(SIGHUP, _i ? SIG_IGN : SIG_DFL);
    shell_ok("ASAN_OPTIONS=verify_asan_link_order=0 LD_PRELOAD=./taker.so " START AWAIT_LINES(
                 "1", "$!") "kill -HUP $!; %s wait $!",
             _i ? AWAIT_LINES("2", "$!") AWAIT_LINES("3", "$!") "kill $!;" : "");
    ck_assert_str_eq(json_value(scratch_read("report"), "stop"), "signal");
}

TEST(any_rank_may_be_asked_for_progress)
{
    shell_ok("$mpi 2 sh -c 'echo $$ >pid${OMPI_COMM_WORLD_RANK:-$PMI_RANK}; exec \"$0\" phold "
             "--lps=8 --end=inf --sync=optimistic --progress=0 --checkpoint=saved --json=report' "
             "$ebb 2>log & " AWAIT_LINES("1", "$(cat pid1)") "kill -USR2 $(cat pid1); wait $!");
    expect_a_checkpoint_and_a_report("phold --lps=8");
}

TEST(a_closed_pipe_stops_the_run_in_order)
{
    build_slow();
    const struct outcome got =
        shell("{ $ebb ./slow.so --checkpoint=saved --json=report; echo $? >status; } | head -n 1");
    ck_assert_str_eq(scratch_read("status"), "1\n");
    EXPECT_CONTAINS(got.err, "cannot write to standard output: Broken pipe");
    expect_a_checkpoint_and_a_report("./slow.so");
}

TEST(a_closed_standard_output_sends_no_text_elsewhere)
{
    build_slow();
    const struct outcome got = shell("$ebb ./slow.so --end=1 --table=table >&-");
    ck_assert_int_eq(got.status, 1);
    EXPECT_CONTAINS(got.err, "cannot write to standard output");
    ck_assert_str_eq(scratch_read("table"), "");
}

TEST(a_limit_on_file_size_fails_the_run_with_a_report)
{
    build_slow();
    const struct outcome got = shell("ulimit -f 64; $ebb ./slow.so --output=out --json=report");
    ck_assert_int_eq(got.status, 1);
    EXPECT_CONTAINS(got.err, "cannot write out: File too large");
    ck_assert_str_eq(json_value(scratch_read("report"), "stop"), "error");
}

/* Counts events, and not seconds: the limit leaves time for ten slow ones on each thread. */
TEST_EACH(events_that_suddenly_become_slow_do_not_put_off_a_stop, 4)
{
    const char *const runs[] = {"$ebb", "$ebb --sync=optimistic", "$ebb --sync=racer --threads=2",
                                "$mpi 2 $ebb --sync=optimistic"};
    build_slow();
    scratch_write("run", "<run model='./slow.so'/>");
    const char *report =
        shell_ok("%s --config=run --from=100 --wall-time=1 --output=out --json=-", runs[_i]);
    ck_assert_str_eq(json_value(report, "stop"), "wall-time");
    ck_assert_int_lt(strtol(shell_ok("awk '$1 >= 100' out | wc -l"), NULL, 10), 50);
}

/* All of the quick rank's events are safe, but the slow one would have to catch up with them. */
TEST_EACH(a_quick_rank_does_not_put_off_the_stop_of_a_slow_one, 2)
{
    build_slow();
    const char *report = shell_ok("$mpi 2 $ebb ./slow.so --apart --from=0 --end=3 --balance=off "
                                  "--sync=%s --wall-time=1 --output=out --json=-",
                                  _i ? "conservative" : "optimistic");
    ck_assert_str_eq(json_value(report, "stop"), "wall-time");
    ck_assert_int_lt(strtol(shell_ok("wc -l <out"), NULL, 10), 50);
}
