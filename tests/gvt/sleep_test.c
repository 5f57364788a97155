/* Ranks that sleep through GVT rounds. The simulated network never wakes a rank of its own accord,
 * so there a lost wake-up is a deadlock. */
#include "support/program.h"
#include "support/sim_run.h"

static const char SHIFTING[] = "phold --lps=48 --start-events=4 --pattern=shifting --active=6 "
                               "--period=15 --work=3000 --end=120";

static const char *check_model(const char *settings)
{
    return shell_ok("spin -a %s \"$root/tests/gvt/sleep.pml\" && cc -O1 -w -DSAFETY pan.c -o pan "
                    "&& ./pan -m100000 -w21",
                    settings);
}

static bool has_spin(const char *test)
{
    const bool found = !shell("command -v spin").status;
    if (!found)
        test_skip(test, "spin is not installed");
    return found;
}

TEST_EACH(the_model_of_the_handshake_holds, 2)
{
    if (!has_spin(__func__))
        return;
    const char *verdict = check_model(_i ? "-DRANKS=3 -DEND=1" : "-DRANKS=2 -DEVENTS=2 -DEND=2");
    EXPECT_CONTAINS(verdict, "errors: 0");
    EXPECT(!strstr(verdict, "too small") && !strstr(verdict, "not completed"), "%s", verdict);
}

TEST_EACH(a_flaw_in_the_model_is_found, 3)
{
    if (!has_spin(__func__))
        return;
    char settings[40];
    snprintf(settings, sizeof settings, "-DRANKS=2 -DFLAW=%d", _i + 1);
    const char *verdict = check_model(settings);
    EXPECT_CONTAINS(verdict,
                    ((const char *[]){"1: invalid end state", "!(unheard", ">=result_lowest"}[_i]));
}

TEST_EACH(ranks_that_take_turns_to_sleep_commit_the_sequential_history, 4)
{
    uint64_t slept = 0;
    for (uint64_t seed = 15 * (uint64_t)_i; seed < 15 * (uint64_t)_i + 15; seed++) {
        char model[200];
        snprintf(model, sizeof model,
                 "seed=%" PRIu64 " lps=24 start-events=2 pattern=shifting active=4 period=6 "
                 "remote=0.7 lookahead=%s end=60 trace=0,23 output=%s",
                 seed, seed % 3 ? "0" : "0.5", scratch_path("out"));
        const struct sim_result expected = sim_run(&built_in_phold, 1, 0, "%s", model);
        const char *expected_text = scratch_read("out");
        const struct sim_result got =
            sim_run(&built_in_phold, 4 + (int)(seed % 9), seed, "%s %s gvt=waitfree mapping=block",
                    model, sim_run_random_knobs(seed));
        EXPECT_SAME_HISTORY(got, expected);
        EXPECT(!strcmp(scratch_read("out"), expected_text), "other output in %s",
               sim_run_last_settings());
        slept += got.rounds_missed > 0;
    }
    ck_assert_uint_ge(slept, 5);
}

TEST_EACH(a_rank_that_gets_no_event_is_left_out_of_gvt, 2)
{
    /* Ranks 0 and 1 are busy. On two hosts, rank 4 must lead the second. */
    const int sleepers = _i ? 5 : 6;
    const struct sim_result got =
        sim_run_on_hosts(&built_in_phold, 8, _i ? 4 : 8,
                         "lps=64 pattern=shifting active=4 period=1e9 end=400 balance=off");
    ck_assert_int_eq(got.status, 0);
    ck_assert_uint_gt(got.rounds, 200);
    ck_assert_uint_gt(got.rounds_missed, (uint64_t)sleepers * got.rounds * 9 / 10);
}

TEST(the_timeline_has_rows_for_ranks_that_slept)
{
    const struct sim_result got = sim_run(
        &built_in_phold, 6, 1,
        "lps=24 pattern=shifting active=3 period=100 end=900 window=1 balance=off timeline=%s",
        scratch_path("rounds.csv"));
    ck_assert_uint_gt(got.rounds_missed, 2 * got.rounds);
    ck_assert_uint_gt(got.rounds, 1024);
    /* Each round has all ranks in order and one GVT, and no rank's clock or count goes back. */
    shell_ok("awk -F, 'NR > 1 { if ($2 != (NR - 2) %% 6 || ($2 && ($1 != round || $4 != gvt)) || "
             "$3 < seconds[$2] || $9 < done[$2] || $4 < gvt) exit 1; "
             "round = $1; gvt = $4; seconds[$2] = $3; done[$2] = $9 }' rounds.csv");
}

/* Returns what tests/net/programs/rank_facts.c prints, and leaves the report in report.json. */
static const char *run_real_ranks(int ranks, const char *environment)
{
    const char *expected = json_value(shell_ok("$ebb %s --json=-", SHIFTING), "digest");
    const char *facts = shell_ok("%s $mpi %d \"$build/tests/net/programs/rank_facts\" %s "
                                 "--sync=optimistic --json=report.json",
                                 environment, ranks, SHIFTING);
    ck_assert_str_eq(json_value(scratch_read("report.json"), "digest"), expected);
    return facts;
}

/* The work passes from rank to rank, so the history is whole only if each sleeper woke again. */
TEST(real_ranks_sleep_and_are_woken)
{
    const char *facts = run_real_ranks(6, "");
    ck_assert_str_eq(json_value(scratch_read("report.json"), "gvt"), "waitfree");
    ck_assert_int_eq(count_occurrences(facts, "1 hosts, 6 ranks on its own"), 6);
    EXPECT(!strstr(facts, "slept through 0 rounds"), "a rank never slept: %s", facts);
}

TEST(without_shared_memory_each_rank_is_a_host)
{
    if (launcher_is_mpich()) {
        test_skip(__func__, "only Open MPI can be told to share no memory");
        return;
    }
    const char *facts = run_real_ranks(3, "OMPI_MCA_osc=^sm,rdma,ucx,pt2pt");
    EXPECT(count_occurrences(facts, "3 hosts, 1 ranks on its own") == 3, "%s", facts);
}
