/* Real mpirun over TCP, between hosts that scripts/on-hosts makes. */
#include "sim/settings.h"
#include "support/program.h"

enum { DELAY_MS = 2 };
static const char HOSTS[] = "--delay=2 2,1,2";
static const char MODEL[] =
    "phold --lps=101 --start-events=8 --remote=0.7 --lookahead=0.2 --end=8 --json=-";

/* MPICH 4.0 over TCP can hang in MPI_Finalize, whatever the program. So there the job counts as
 * done once it has printed its `last` line. */
static struct outcome run_ranks(const char *command, const char *options, const char *last)
{
    if (!launcher_is_mpich())
        return shell_on_hosts(HOSTS, "$mpi 5 %s %s", command, options);
    return shell_on_hosts(HOSTS,
                          "rm -f status; { $mpi 5 %s %s; echo $? >status; } & "
                          "until grep -qE '%s' .out; do [ ! -s status ] || exit $(cat status); "
                          "! grep -q ^ebb: .err || exit 2; sleep 0.05; done",
                          command, options, last);
}

TEST(mpi_sees_separate_hosts_with_delay_between_them)
{
    if (!hosts_can_be_made(__func__))
        return;
    shell_ok("${MPICC:-mpicc} \"$root/tests/cli/programs/list_hosts.c\" -o list_hosts");
    const struct outcome got = run_ranks("./list_hosts", "", "^end");
    EXPECT(!got.status, "%s", got.err);
    static const char *const places[] = {"host1 2 ", "host1 2 ", "host2 1 ", "host3 2 ",
                                         "host3 2 "};
    const char *line = got.out;
    for (int rank = 0; rank < 5; rank++, line = strchr(line, '\n') + 1) {
        EXPECT(!strncmp(line, places[rank], strlen(places[rank])), "%s", got.out);
        const long round_trip = strtol(line + strlen(places[rank]), NULL, 10);
        EXPECT(rank < 2 || round_trip >= 2L * DELAY_MS, "%s", got.out);
    }
}

/* Returns false if the scheduler is one for a single rank. */
static bool expect_the_sequential_history(const char *option, const char *choice)
{
    char options[200];
    snprintf(options, sizeof options, "%s --%s=%s", MODEL, option, choice);
    const struct outcome got = run_ranks("$ebb", options, "^}");
    if (got.status == 2 && strstr(got.err, "one rank"))
        return false;
    EXPECT(!got.status, "%s: %s", options, got.err);
    const char *expected = shell_ok("$ebb %s", MODEL);
    EXPECT(!strcmp(json_value(got.out, "digest"), json_value(expected, "digest")), "%s", options);
    ck_assert_int_eq(json_number(got.out, "ranks"), 5);
    if (strcmp(choice, "auto") != 0)
        ck_assert_double_eq(json_number(got.out, "ranks_at_work"), 5);
    if (!strcmp(option, "gvt"))
        ck_assert_double_gt(json_number(got.out, "rolled_back"), 0);
    /* No round can be over before word from another host has come. */
    ck_assert_double_gt(json_number(got.out, "gvt_rounds"), 1);
    ck_assert_double_ge(json_number(got.out, "seconds"),
                        (json_number(got.out, "gvt_rounds") - 1) * DELAY_MS / 1000);
    return true;
}

/* The choices come from the kernel, so that a new one is tested too. Returns how many ran. */
static int try_each_choice(const char *name, const char *left_out)
{
    const ebb_option *option = KERNEL_OPTIONS;
    while (strcmp(option->name, name) != 0)
        option++;
    char choices[200], *rest = choices;
    snprintf(choices, sizeof choices, "%s", option->choices);
    int count = 0;
    for (const char *choice; (choice = strsep(&rest, "|"));)
        if (!strstr(left_out, choice))
            count += expect_the_sequential_history(name, choice);
    return count;
}

TEST(each_gvt_algorithm_commits_the_sequential_history_across_hosts)
{
    if (hosts_can_be_made(__func__))
        ck_assert_int_ge(try_each_choice("gvt", ""), 3);
}

/* The test above runs the optimistic one. */
TEST(each_scheduler_commits_the_sequential_history_across_hosts)
{
    if (hosts_can_be_made(__func__))
        ck_assert_int_ge(try_each_choice("sync", "auto sequential optimistic check"), 1);
}

TEST(the_hosts_have_no_way_out)
{
    if (!hosts_can_be_made(__func__))
        return;
    const struct outcome got = shell_on_hosts(
        "1,1", "for host in host1 host2; do on-host $host 'ls /sys/class/net; ip route'; done");
    ck_assert_str_eq(got.out,
                     "eth0\nlo\n192.0.2.0/24 dev eth0 proto kernel scope link src 192.0.2.1 \n"
                     "eth0\nlo\n192.0.2.0/24 dev eth0 proto kernel scope link src 192.0.2.2 \n");
}

/* A process on the second host holds a lock, which is free only once that process is gone. */
TEST(nothing_outlives_a_command_that_fails_or_a_script_that_is_killed)
{
    if (!hosts_can_be_made(__func__))
        return;
    scratch_write("hold", "on-host host2 'exec 9>lock; flock 9; : >held; sleep 100' &\n"
                          "until [ -e held ]; do sleep 0.02; done\n");
    ck_assert_int_eq(shell_on_hosts("1,1", ". ./hold; flock -n lock true || exit 3").status, 3);
    shell_ok("flock -n lock true && rm held");
    shell_ok("\"$root/scripts/on-hosts\" 1,1 sh -c '. ./hold; sleep 100' & "
             "until [ -e held ]; do sleep 0.02; done; kill -KILL $! && flock -w 30 lock true");
}
