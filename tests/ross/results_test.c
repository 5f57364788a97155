/* The layer gives ROSS's results. Each expected value here is from ROSS 8.1.1's sequential run;
 * that of the mixer without its snapshot calls, which no forward handler's result depends on. */
#include "ross/test_model.h"

TEST(draws_equal_those_of_ross_in_every_bit)
{
    EXPECT_CONTAINS(run_test_model(1, "streams", "").out, "RESULT 50326dd9c655dc51\n");
}

static const char DENSE[] = "RESULT hash=aceb6dd4118ff7c0 events=10584 lost=0\n";
static const char SPARSE[] = "RESULT hash=5d03e2a2e46d3f29 events=10912 lost=0\n";
static const char DELAYED[] = "RESULT hash=94bb36be220ce549 events=7926 lost=0\n";

static const struct {
    int ranks;
    const char *options, *result;
    int past_end;
} WAYS[] = {
    {1, "", DENSE, 64},
    {1, "--sync=check --layout=3", SPARSE, 63},
    {1, "--synch=6 --layout=1 --queue=splay", DENSE, 64},
    {1, "--chaos=1", DENSE, 64},
    {2, "--sync=3 --chaos=2 --gvt=allreduce --nkp=1", DENSE, 64},
    {3, "--synch=3 --chaos=3 --layout=1 --batch=2 --gvt=1", DENSE, 64},
    {3, "--synch=5 --layout=2 --max-opt-lookahead=2", DENSE, 64},
    {4, "--sync=optimistic --layout=3", SPARSE, 63},
    {3, "--synch=2 --layout=2 --least-delay=0.5 --cons-lookahead=0.5", DELAYED, 72},
};

TEST_EACH(every_mapping_and_protocol_gives_the_result_of_ross, COUNT_OF(WAYS))
{
    char options[200];
    snprintf(options, sizeof options, "--end=150 %s", WAYS[_i].options);
    const struct outcome run = run_test_model(WAYS[_i].ranks, "mixer", options);
    EXPECT(!run.status, "%s%s", run.err, run.out);
    EXPECT_CONTAINS(run.out, WAYS[_i].result);
    const double net = statistic(run.out, "Net Events Processed");
    const double undone = statistic(run.out, "Events Rolled Back");
    ck_assert_double_eq(net, strtod(strstr(run.out, "events=") + strlen("events="), NULL));
    ck_assert_double_eq(statistic(run.out, "Total Events Processed"), net + undone);
    EXPECT_NEAR(statistic(run.out, "Efficiency"), 100 * (1 - undone / net), 0.006);
    ck_assert_int_eq(statistic(run.out, "Total Events Scheduled Past End Time"), WAYS[_i].past_end);
    if (strstr(options, "chaos"))
        ck_assert_double_gt(undone, 0);
}

TEST(output_is_whole_committed_and_in_order)
{
    const char *filter = "--end=150 --prints | grep TEXT | cksum";
    ck_assert_str_eq(run_test_model(1, "mixer", filter).out, "4080671636 410346\n");
    ck_assert_str_eq(
        run_test_model(3, "mixer", "--chaos=1 --end=150 --prints | grep TEXT | cksum").out,
        "4080671636 410346\n");
}

TEST(children_below_their_parents_are_kept_and_run_alike_on_any_ranks)
{
    const struct outcome alone = run_test_model(1, "mixer", "--end=60 --below");
    const struct outcome spread = run_test_model(3, "mixer", "--end=60 --below --chaos=4");
    EXPECT_CONTAINS(alone.out, " lost=0\n");
    EXPECT_CONTAINS(spread.out, strstr(alone.out, "RESULT"));
    ck_assert_int_eq(count_occurrences(spread.err, "results may differ"), 1);
}

TEST(a_timeline_leaves_the_result_alone)
{
    EXPECT_CONTAINS(
        run_test_model(2, "mixer", "--end=150 --synch=3 --timeline=samples --blame").out, DENSE);
    shell_ok("test -s samples");
}

TEST(the_report_has_one_digest_for_any_mapping)
{
    const char *alone = run_test_model(1, "mixer", "--end=30 --json=-").out;
    ck_assert_int_eq(alone[0], '{');
    run_test_model(2, "mixer", "--end=30 --synch=3 --layout=2 --json=report.json");
    ck_assert_str_eq(json_value(shell_ok("cat report.json"), "digest"),
                     json_value(alone, "digest"));
    /* Nothing else, such as ROSS's ross_all_lp_stats, is left behind. */
    ck_assert_str_eq(shell_ok("ls"), "report.json\nross.csv\n");
}

/* Beside these programs lies what they printed when built with ROSS itself. */
static void build_reference_model(const char *name)
{
    shell_ok("${EBB_CC:-cc} -O0 -I\"$root/core/include\" $(\"$root/scripts/mpi-flags\" compile) "
             "\"$root/tests/ross/reference/%s.c\" -L\"$build\" -Wl,-rpath,\"$build\" -lebb-ross "
             "$(\"$root/scripts/mpi-flags\" link) -o %s",
             name, name);
}

TEST(the_reference_models_give_their_tables)
{
    FILE *table = fopen("tests/ross/reference/expected.tsv", "r");
    ck_assert_ptr_nonnull(table);
    build_reference_model("draws");
    shell_ok(QUICK_MPI "./draws --synch=1 | grep RESULT | "
                       "diff - \"$root/tests/ross/reference/draws.expected\"");

    build_reference_model("ties");
    int rows = 0;
    for (char line[300], ranks[4], options[200], result[100]; fgets(line, sizeof line, table);)
        if (sscanf(line, "ties\t%3[0-9]\t%199[^\t]\t%99[^\r\n]", ranks, options, result) == 3) {
            EXPECT_CONTAINS(shell_ok(QUICK_MPI "$mpi %s ./ties %s", ranks, options), result);
            rows++;
        }
    fclose(table);
    ck_assert_int_gt(rows, 0);
}
