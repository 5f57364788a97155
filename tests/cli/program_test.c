#include "support/program.h"

#include <ebb.h>

static const struct {
    const char *call, *complaint;
} WRONG_CALLS[] = {
    {"", "name a model first"},
    {"phlod", "did you mean phold?"},
    {"phold --start_events=3", "did you mean --start-events?"},
    {"phold --interval=3", "did you mean --gvt-interval?"},
    {"phold --xyzzy", "there is no option --xyzzy; --help lists the options"},
    {"phold --sync=optimstic", "did you mean optimistic?"},
    {"phold --remote=1.5", "--remote takes a number from 0 to 1, not '1.5'"},
    {"phold --remote=nan", "--remote takes a number"},
    {"phold --lps=0", "--lps takes a whole number from 1 to"},
    {"phold --lps=2.5", "--lps takes a whole number"},
    {"phold --batch=0", "--batch takes a whole number of 1 or more, or auto"},
    {"phold --end -1", "--end takes a number of 0 or more"},
    {"phold --end", "--end needs a value"},
    {"phold --end --lps=4", "--end needs a value"},
    {"phold --memory=12Q", "--memory takes a size"},
    {"phold 100", "'100' is not an option"},
    {"phold --mean=0.05", "--mean takes a number of at least --lookahead"},
    {"phold --lps=8 --hot=9", "--hot takes a whole number from 1 to --lps"},
    {"phold --sync=conservative --lookahead=0", "needs a lookahead"},
    {"phold --sync=conservative --synch=3", "disagree"},
    {"phold --sync=sequential --chaos=1", "--chaos has nothing to disturb"},
    {"phold --json=no/such/file", "--json: cannot write no/such/file: No such file"},
    {"phold --json=.", "Is a directory"},
};

TEST_EACH(a_wrong_call_exits_2_with_one_line_that_names_the_cause, COUNT_OF(WRONG_CALLS))
{
    const struct outcome got = shell("$ebb %s", WRONG_CALLS[_i].call);
    ck_assert_int_eq(got.status, 2);
    EXPECT_CONTAINS(got.err, WRONG_CALLS[_i].complaint);
    ck_assert_int_eq(count_occurrences(got.err, "\n"), 1);
    ck_assert_str_eq(got.out, "");
}

TEST(the_program_describes_itself)
{
    ck_assert_str_eq(shell_ok("$ebb --version"), "ebb " EBB_VERSION "\n");
    EXPECT_CONTAINS(shell_ok("$ebb --list"), "phold ");
    EXPECT_CONTAINS(shell_ok("$ebb --help"), "--gvt-interval=N");
    EXPECT_CONTAINS(shell_ok("$ebb phold --help"), "--start-events=N");
}

TEST(the_report_is_json_with_the_keys_of_the_contract)
{
    const char *summary = shell_ok(
        "$mpi 2 $ebb phold --end 20 --json 'a \"b\".json' && python3 -c '"
        "import json, sys; r = json.load(open(sys.argv[1])); e = r[\"events\"]\n"
        "assert (r[\"format\"], r[\"model\"], r[\"ranks\"], r[\"stop\"]) == (1, \"phold\", 2, "
        "\"end\")\n"
        "assert r[\"options\"][\"end\"] == 20 and r[\"options\"][\"json\"] == sys.argv[1]\n"
        "assert e[\"executed\"] == e[\"committed\"] + e[\"rolled_back\"] and e[\"remote\"] > 0\n"
        "assert r[\"efficiency\"] == e[\"committed\"] / e[\"executed\"]\n"
        "assert r[\"event_rate\"] == e[\"committed\"] / r[\"seconds\"]\n"
        "assert r[\"gvt_rounds\"] > 0 and r[\"peak_memory_bytes\"] > 1e6 and r[\"results\"] == {}\n"
        "assert len(r[\"per_rank\"]) == 2 and r[\"per_rank\"][1][\"cpu_seconds\"] > 0\n"
        "print(r[\"digest\"])' 'a \"b\".json'");
    const char *digest = summary + strlen(summary) - 17;
    ck_assert_int_eq(count_occurrences(summary, digest), 2);
    EXPECT_CONTAINS(summary, "reached the end time");
    EXPECT_CONTAINS(summary, "committed: least");
}

TEST(a_refused_call_leaves_an_old_report_alone)
{
    ck_assert_str_eq(
        shell("echo old >r; $ebb phold --json=r --mean=0; $ebb phold --json=s --mean=0; cat r; ls")
            .out,
        "old\nr\n");
}

TEST(a_report_that_cannot_be_written_fails_the_run)
{
    const struct outcome got = shell("$ebb phold --end=1 --json=/dev/full");
    ck_assert_int_eq(got.status, 1);
    EXPECT_CONTAINS(got.err, "No space left");
    EXPECT_CONTAINS(got.out, "digest");
    ck_assert_int_eq(shell("$ebb phold --end=1 >/dev/full").status, 1);
}

TEST(a_run_with_no_events_says_so)
{
    EXPECT_CONTAINS(shell_ok("$ebb phold --start-events=0"), "no events were left");
}

TEST(progress_tells_slow_from_stuck)
{
    const struct outcome slow = shell("$ebb phold --end=3000 --wall-time=0.5 --progress=0.05");
    EXPECT_CONTAINS(slow.err, " events/s, efficiency 100%, ");
    EXPECT_CONTAINS(slow.err, " left\n");
    const struct outcome endless = shell("$ebb phold --end=1e12 --wall-time=0.2 --progress=0.05");
    EXPECT_CONTAINS(endless.err, " events/s, efficiency 100%\n");
    const struct outcome stuck =
        shell("$ebb phold --lps=1 --mean=0 --lookahead=0 --progress=0.05 --json=-");
    EXPECT_CONTAINS(stuck.err, "GVT 0, ");
    EXPECT_CONTAINS(stuck.err, "held by rank 0, LP ");
    EXPECT_CONTAINS(stuck.err, "looks like an endless loop");
    ck_assert_int_eq(stuck.status, 1);
    ck_assert_str_eq(json_value(stuck.out, "stop"), "error");
}

TEST(a_model_too_large_for_the_host_is_stopped_at_once)
{
    const struct outcome got = shell("$ebb phold --lps=1e12");
    ck_assert_int_eq(got.status, 1);
    EXPECT_CONTAINS(got.err, "out of memory: the 1,000,000,000,000 LPs");
}
