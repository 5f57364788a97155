/* ebb-sweep as a tool of science: replications, their intervals, and the charts of results. */
#include "scripts/sweeps.h"

/* From a printed table of Student's t, at 0.975. */
static const double CRITICAL_T[][2] = {{1, 12.706}, {2, 4.303},  {3, 3.182},  {4, 2.776},
                                       {9, 2.262},  {30, 2.042}, {120, 1.980}};

TEST(the_critical_values_are_those_of_the_tables)
{
    const char *at = shell_ok("PYTHONPATH=\"$root/scripts\" " PYTHON
                              "-c 'from ebb_tools.estimate import critical_t\n"
                              "print(*map(critical_t, [1, 2, 3, 4, 9, 30, 120]))'");
    for (size_t i = 0; i < COUNT_OF(CRITICAL_T); i++) {
        char *end;
        const double value = strtod(at, &end);
        EXPECT_NEAR(value, CRITICAL_T[i][1], 0.0005);
        at = end;
    }
}

/* Each of the model's results is an independent normal draw of mean 10, so each gives an interval.
 * With three seeds, 1.96 in the place of Student's t would cover only 81%. */
TEST(nineteen_intervals_in_twenty_cover_the_true_mean)
{
    shell_ok("cat >normal.c <<'END'\n"
             "#include <ebb.h>\n#include <stdio.h>\n"
             "static void init(ebb_lp *lp, void *state) { char name[9];\n"
             "  for (int i = 0; i < 2000; i++) {\n"
             "    sprintf(name, \"x%%d\", i); ebb_tally(lp, name, ebb_normal(lp, 10, 3)); } }\n"
             "static void forward(ebb_lp *lp, void *state, void *message) {}\n"
             "static const ebb_lp_type type = {.name = \"t\", .init = init, .forward = forward};\n"
             "static void setup(ebb_sim *sim) { ebb_add_lps(sim, &type, 1); }\n"
             "EBB_MODEL(.name = \"normal\", .setup = setup);\nEND\n"
             "${EBB_CC:-cc} -shared -fPIC -I\"$root/core/include\" normal.c -o normal.so");
    shell_ok(SWEEP "--replications=3 --jobs=2 -- ./normal.so");
    const char *covered =
        shell_ok(PYTHON "-c 'import csv\n[row] = csv.DictReader(open(\"sweep/summary.csv\"))\n"
                        "print(sum(float(row[f\"x{i}.mean.low\"]) < 10 <\n"
                        "          float(row[f\"x{i}.mean.high\"]) for i in range(2000)))'");
    /* The count has a standard deviation of 10. */
    EXPECT_NEAR(strtod(covered, NULL), 1900, 30);
}

/* The mean wait in an M/M/c queue with services of mean 1, by way of Erlang's B formula. */
static double erlang_wait(int servers, double load)
{
    double blocked = 1;
    for (int i = 1; i <= servers; i++)
        blocked = load * servers * blocked / (i + load * servers * blocked);
    return blocked / (1 - load * (1 - blocked)) / (servers * (1 - load));
}

/* Within one and a half margins, which are over three standard errors and must be small. */
static void expect_estimates(const char *name, double per_load[4])
{
    char names[100];
    snprintf(names, sizeof names, "%s.mean %s.mean.high", name, name);
    char *at = (char *)columns("study/summary.csv", names);
    for (int i = 0; i < 4; i++, at++) {
        const double mean = strtod(at, &at), margin = strtod(at, &at) - mean;
        EXPECT_NEAR(mean, per_load[i], 1.5 * margin);
        ck_assert(margin < 0.06 * mean);
    }
}

TEST(the_manual_s_experiment_prints_what_it_shows_and_agrees_with_erlang)
{
    shell_ok(
        "page=$root/docs/experiments.md\n"
        "blocks() { sed -n \"/^\\`\\`\\`$1\\$/,/^\\`\\`\\`\\$/{/^\\`\\`\\`/d;p}\" \"$page\"; }\n"
        "blocks c >mmc.c && blocks sh >steps && grep -E ' ± |^  [a-z]+ +mean' \"$page\" >shown "
        "&& PATH=$build:$root/scripts:/usr/bin:$PATH sh -e steps >printed");
    ck_assert_str_eq(shell_ok("grep -cFxf shown printed"), "8\n");

    double wait[4], queue[4], busy[4];
    for (int i = 0; i < 4; i++) {
        const double load = 0.5 + 0.1 * i, stations = 4;
        wait[i] = erlang_wait(2, load);
        busy[i] = stations * 2 * load;
        queue[i] = busy[i] * wait[i]; /* Little's law */
    }
    expect_estimates("wait", wait);
    expect_estimates("queue", queue);
    expect_estimates("busy", busy);
    ck_assert_int_eq(count_occurrences(scratch_read("study/report.html"), "class=\"band\""), 8);
}

TEST(a_study_leads_with_means_and_intervals_that_repeats_do_not_narrow)
{
    make_stand_in("digest=$load$seed latency=$((load * 10 + seed))");
    const char *out = shell_ok(SWEEP "--ebb=./stand-in --load=1,2 --replications=3 --repeats=2 -- "
                                     "model --size 7 --seed=4 --latency=9 --fast");
    /* A deviation of 1 in three values: 4.303 / sqrt(3). */
    ck_assert_ptr_eq(strstr(out, "Means of 3 seeds"), out);
    EXPECT_CONTAINS(out, "2  25.0 ± 2.5\n");
    EXPECT_CONTAINS(out, "--repeats runs the same seed again");
    ck_assert(!strstr(out, "Best"));
    ck_assert_str_eq(columns("sweep/summary.csv", "load replications latency"), "1 3 15;2 3 25;");
    EXPECT_NEAR(strtod(columns("sweep/summary.csv", "latency.low"), NULL), 12.516, 0.001);
    EXPECT_NEAR(strtod(columns("sweep/summary.csv", "latency.high"), NULL), 17.484, 0.001);
    EXPECT_CONTAINS(columns("sweep/runs.csv", "seed model size options.latency fast"),
                    "4 model 7 9 true;5 model");
    const char *page = shell_ok("cat sweep/report.html");
    EXPECT_CONTAINS(page, "Bars: 95% confidence intervals of the mean of 3 seeds");
    ck_assert(!strstr(page, "The best setting"));
}

TEST(a_run_that_ends_within_its_warm_up_is_pointed_out)
{
    const char *note = "ended within its --warmup";
    ck_assert(!strstr(shell_ok(SWEEP "--warmup=0,1 -- sirs --agents=9 --end=2"), note));
    EXPECT_CONTAINS(shell_ok(SWEEP "--warmup=0..2 -- sirs --agents=9 --end=2"), note);
}

TEST(seeds_make_no_curve_and_one_seed_no_interval)
{
    make_stand_in("digest=$seed latency=$seed; [ $seed = 4 ] && latency=null");
    EXPECT_CONTAINS(shell_ok(SWEEP "--ebb=./stand-in --seed=1..4 -- model"), "2.0 ± 2.5 (3 of 4)");
    ck_assert(!strstr(shell_ok("cat sweep/report.html"), "<svg"));
    shell_ok(SWEEP "--ebb=./stand-in --replications=1 -- model");
    ck_assert_str_eq(columns("sweep/summary.csv", "latency latency.low latency.high"), "1  ;");
}

TEST(related_results_share_a_chart_and_saturated_points_are_marked)
{
    make_stand_in("latency=\"$((load * 9)), \\\"well\\\": $((20 - load * load)), \\\"ill\\\": "
                  "$((load * load)), \\\"network_latency\\\": $((load * 4)), \\\"cost\\\": $load, "
                  "\\\"saturated\\\": $((load / 3))\"");
    EXPECT_CONTAINS(shell_ok(SWEEP "--ebb=./stand-in --load=1..3 -- model"), "\n 3 *  ");
    const char *page = shell_ok("cat sweep/report.html");
    EXPECT_CONTAINS(page, ">latency, network_latency against load<");
    EXPECT_CONTAINS(page, ">well, ill against load<");
    EXPECT_CONTAINS(page, ">cost against load<");
    EXPECT_CONTAINS(page, "<title>latency 18 (18 to 18)</title>");
    EXPECT_CONTAINS(page, "fill=\"white\"><title>latency 27 (27 to 27) saturated");
}

TEST(a_series_has_a_band_in_which_a_run_that_died_out_still_counts)
{
    make_stand_in("printf 'time,ill\\n0,5\\n1,%d\\n' $((seed * 2 - 2)) >$series; stop=empty; "
                  "[ $seed = 1 ] || echo 2,$((seed * 2 - 2)) >>$series");
    shell_ok(SWEEP "--ebb=./stand-in --replications=3 -- model --series-every=1");
    shell_ok("rm -r sweep/series && " SWEEP "--report-only --replications=3 -- model "
             "--series-every=1");
    /* The levels 0, 2 and 4 give 2 ± 4.97, on an axis from -4 at 250 to 8 at 34. */
    EXPECT_CONTAINS(shell_ok("cat sweep/report.html"),
                    "class=\"band\" d=\"M66.0,88.0 283.0,231.4 500.0,231.4 500.0,52.6 283.0,52.6 ");
}
