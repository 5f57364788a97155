/* The lvt model against an independent implementation's table, and against what is exact. */
#include "support/program.h"

/* Means of 100 runs with 1,000 processes, each with its standard error. */
static const struct {
    double q, p, speed, speed_error, width2, width2_error;
} REFERENCE[] = {
    {0.2, 0.1, 0.0000, 0.0001, 0.579, 0.004}, {0.3, 0, 0.1057, 0.0006, 18.0, 0.8},
    {0.5, 0, 0.3191, 0.0009, 59.2, 2.3},      {0.5, 0.1, 0.2460, 0.0011, 10.91, 0.09},
    {0.7, 0.01, 0.5067, 0.0013, 136.0, 5.2},  {0.9, 0.1, 0.7103, 0.0016, 153.2, 3.2},
};

TEST_EACH(speed_and_width_match_the_reference, COUNT_OF(REFERENCE))
{
    const char *report =
        shell_ok("$ebb lvt --q=%g --p=%g --json=-", REFERENCE[_i].q, REFERENCE[_i].p);
    const double errors = 4 * sqrt(1 + 100.0 / 12);
    EXPECT_NEAR(json_number(report, "speed"), REFERENCE[_i].speed,
                errors * REFERENCE[_i].speed_error);
    EXPECT_NEAR(json_number(report, "width2"), REFERENCE[_i].width2,
                errors * REFERENCE[_i].width2_error);
}

/* With q = 1 a local time is a Poisson variate of mean t, and so of variance t. */
TEST(without_rollbacks_the_profile_is_free)
{
    const char *report =
        shell_ok("$ebb lvt --q=1 --lps=10 --runs=4000 --warmup=2 --end=6 --json=-");
    const double error = sqrt(1.0 / (10 * 4 * 4000));
    EXPECT_NEAR(json_number(report, "speed"), 1, 4 * error);
    EXPECT_NEAR(json_number(report, "speed_error"), error, 0.05 * error);
    EXPECT_NEAR(json_number(report, "width2"), (3 + 4 + 5 + 6) / 4.0 * 9 / 10, 0.12);
}

TEST(the_figures_do_not_depend_on_ranks_or_rollbacks)
{
    const char *model = "$ebb lvt --lps=50 --p=0.2 --runs=5 --warmup=20 --end=200 --json=-";
    const char *expected = shell_ok("%s", model);
    const char *reports[] = {shell_ok("$mpi 3 %s --sync=optimistic", model),
                             shell_ok("%s --chaos=1", model)};
    const char *const keys[] = {"digest", "speed", "speed_error", "width2", "width2_error"};
    for (size_t i = 0; i < COUNT_OF(reports); i++)
        for (size_t key = 0; key < COUNT_OF(keys); key++)
            ck_assert_str_eq(json_value(reports[i], keys[key]), json_value(expected, keys[key]));
    ck_assert(json_number(reports[1], "rolled_back") > 0);
}

TEST(what_cannot_be_measured_is_said)
{
    EXPECT_CONTAINS(shell_ok("$ebb lvt --lps=10 --end=1000"), "lower --warmup");
    const char *report = shell_ok("$ebb lvt --lps=10 --warmup=3000 --json=-");
    ck_assert(json_number(report, "time") == 6000 && json_number(report, "speed") > 0);
    const struct outcome crowded = shell("$ebb lvt --lps=5 --p=1");
    ck_assert_int_eq(crowded.status, 2);
    EXPECT_CONTAINS(crowded.err, "has room for 2");
}

TEST(the_run_file_runs)
{
    const char *report = shell_ok("$ebb --config=\"$root/config/lvt.xml\" --runs=1 --json=-");
    EXPECT_NEAR(json_number(report, "speed"), 0.2460, 4 * 10 * 0.0011);
}
