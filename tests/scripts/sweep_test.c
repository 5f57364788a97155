/* ebb-sweep, as a user runs it. Where a test needs known figures, a script stands in for ebb. */
#include "scripts/sweeps.h"

TEST(every_combination_is_a_row_with_the_digest_of_a_plain_run)
{
    const char *out =
        shell_ok("ASAN_OPTIONS=detect_leaks=0 " SWEEP "--ranks=1,2 --batch 8,64 --out=a/b" SMALL);
    const char *digest = json_value(shell_ok("$ebb phold --lps=64 --end=5 --json=-"), "digest");
    ck_assert_str_eq(columns("a/b/runs.csv", "ranks batch status"),
                     "1 8 ok;1 64 ok;2 8 ok;2 64 ok;");
    ck_assert_int_eq(count_occurrences(columns("a/b/runs.csv", "digest"), digest), 4);
    ck_assert(strtod(columns("a/b/runs.csv", "event_rate"), NULL) > 0);
    ck_assert_str_eq(columns("a/b/defaults.csv", "ranks batch"), "1 ;2 ;");
    EXPECT_CONTAINS(out, "The defaults on as many ranks reach");

    const char *page = shell_ok("cat a/b/report.html");
    EXPECT_CONTAINS(page, "Speed-up against ranks");
    EXPECT_CONTAINS(page, "Efficiency against batch");
    ck_assert_int_eq(count_occurrences(page, "<title>batch=64 ranks=2: "), 2);
    ck_assert(!strstr(page, "src=") && !strstr(page, "href="));
}

TEST(lists_and_ranges_are_exact)
{
    make_stand_in("");
    shell_ok(SWEEP "--ebb=./stand-in '--load=0.1..0.3+0.1,1..3,10..1e3x10,2,a\\,b,../c' -- model");
    ck_assert_str_eq(columns("sweep/runs.csv", "load"), "0.1;0.2;0.3;1;2;3;10;100;1000;a,b;../c;");
}

TEST(curves_are_shared_evenly_among_charts)
{
    make_stand_in("");
    shell_ok(SWEEP "--ebb=./stand-in --batch=8,64 --load=1..8 -- model");
    const char *chart = strstr(shell_ok("cat sweep/report.html"), "Rate against batch (2 of 2)");
    ck_assert_ptr_nonnull(chart);
    ck_assert(strstr(chart, ">load=5<") && strstr(chart, ">load=5<") < strstr(chart, "</svg>"));
}

TEST(repeats_take_turns_and_the_median_picks_the_best)
{
    /* Batch 8 has the highest rate and the highest mean, but not the highest median. */
    make_stand_in("rate=$(echo 10 40 30  900 50 20  20 60 25 | cut -d' ' -f$call)");
    const char *out = shell_ok(SWEEP "--ebb=./stand-in --batch=8,64 --repeats=3 -- model");
    ck_assert_str_eq(shell_ok("xargs <calls"), "8 64 auto 8 64 auto 8 64 auto\n");
    EXPECT_CONTAINS(out, "Best: ranks=1 batch=64, at 50 events/s (40 to 60).\n"
                         "  The defaults on as many ranks reach 50% of that: "
                         "25 events/s (20 to 30).\n");
}

TEST(each_workload_has_its_own_best_and_its_results_make_a_curve)
{
    make_stand_in("digest=$load$seed latency=$((load * 10 + seed)); "
                  "[ $batch$load = 81 ] || [ $batch$load = auto2 ] && rate=200");
    const char *out =
        shell_ok(SWEEP "--ebb=./stand-in --load=1,2 --batch=auto,8 --seed=1..3 -- model");
    EXPECT_CONTAINS(out, "Best for load=1: ranks=1 batch=8, at 200");
    EXPECT_CONTAINS(out, "batch=auto, at 200 events/s (200 to 200). These are the defaults.");
    ck_assert_str_eq(shell_ok("wc -l <calls"), "12\n");
    const char *page = shell_ok("cat sweep/report.html");
    EXPECT_CONTAINS(page, "latency against load");
    EXPECT_CONTAINS(page, "<title>22 (19.516 to 24.484)</title>");
}

TEST_EACH(a_history_that_changes_with_tuning_raises_the_alarm, 3)
{
    const char *const faults[] = {"digest=$batch", "[ $batch = 8 ] && latency=1.0000000000000002",
                                  "[ $call = 5 ] && digest=e"};
    make_stand_in(faults[_i]);
    const struct outcome got = shell(SWEEP "--ebb=./stand-in --batch=8,64 --repeats=2 -- model");
    ck_assert_int_eq(got.status, 3);
    EXPECT_CONTAINS(got.err, "THE HISTORY CHANGED");
    EXPECT_CONTAINS(got.err, "[ranks=1 batch=8, repeat 1: ");
    EXPECT_CONTAINS(shell_ok("cat sweep/report.html"), "THE HISTORY CHANGED");
}

TEST(a_failed_run_is_a_row_with_its_reason)
{
    const struct outcome got = shell(SWEEP "'--lps=<b>,0,64' -- phold --end=5");
    ck_assert_int_eq(got.status, 1);
    ck_assert_str_eq(columns("sweep/runs.csv", "status"), "failed;failed;ok;");
    EXPECT_CONTAINS(columns("sweep/runs.csv", "reason"), "not '<b>';'--lps takes");
    const char *page = shell_ok("cat sweep/report.html");
    ck_assert(strstr(page, "&lt;b&gt;") && !strstr(page, "<b>"));
}

TEST(crashes_and_hangs_fail_their_own_run_and_can_be_tried_again)
{
    make_stand_in("case $call in 1) kill -KILL $$;; 2) sleep 100;; 3) exit 0;; esac");
    const char *sweep = SWEEP "--ebb=./stand-in --load=1..4 --time-limit=1s";
    ck_assert_int_eq(shell("%s -- model", sweep).status, 1);
    ck_assert_int_eq(shell("%s -- model", sweep).status, 1);
    ck_assert_str_eq(columns("sweep/runs.csv", "reason"),
                     "killed by signal 9 (Killed);passed the time limit of 1 s;"
                     "printed no report;;");
    shell_ok("%s --retry -- model", sweep);
    ck_assert_str_eq(shell_ok("wc -l <calls"), "7\n");
}

TEST_EACH(an_interrupted_sweep_goes_on_where_it_stopped, 2)
{
    make_stand_in(_i ? "[ $call = 3 ] && printf '{\"sett' >>sweep/runs.jsonl && kill -KILL $PPID"
                     : "[ $call = 3 ] && kill -INT $PPID && sleep 100");
    const char *sweep = SWEEP "--ebb=./stand-in --batch=auto,1..3 -- model";
    ck_assert_int_eq(shell("%s; exit $?", sweep).status, _i ? 137 : 130);
    if (!_i)
        EXPECT_CONTAINS(shell_ok("cat sweep/report.html"), "2 runs are missing");
    shell_ok("%s", sweep);
    ck_assert_str_eq(shell_ok("xargs <calls"), "auto 1 2 2 3\n");
    ck_assert_str_eq(columns("sweep/runs.csv", "batch"), "auto;1;2;3;");
}

TEST(jobs_run_side_by_side_and_no_more_than_asked)
{
    /* No run can end until three have begun, and each says how many are under way. */
    make_stand_in("touch busy$load; until [ $(wc -l <calls) -ge 3 ]; do sleep 0.01; done; "
                  "ls busy* | wc -l >>counts; sleep 0.1; rm busy$load; latency=$load");
    const struct outcome got =
        shell(SWEEP "--ebb=./stand-in --load=1..6 --batch=auto --jobs=3 --time-limit=20 -- model");
    ck_assert_int_eq(got.status, 0);
    ck_assert_str_eq(shell_ok("sort -n counts | tail -1"), "3\n");
    ck_assert_str_eq(columns("sweep/runs.csv", "load latency"), "1 1;2 2;3 3;4 4;5 5;6 6;");
    EXPECT_CONTAINS(got.err, "spoils their timings");
    EXPECT_CONTAINS(shell_ok("cat sweep/report.html"), "spoils their timings");
}

TEST(an_interruption_ends_every_job)
{
    make_stand_in("echo $$ >>pids; [ $load = 1 ] && exec sleep 100; "
                  "until [ $(wc -l <pids) = 2 ]; do sleep 0.01; done; kill $PPID; exec sleep 100");
    ck_assert_int_eq(shell(SWEEP "--ebb=./stand-in --load=1..4 --jobs=2 -- model").status, 130);
    ck_assert_str_eq(shell_ok("for p in $(cat pids); do kill -0 $p 2>&- || echo gone; done"),
                     "gone\ngone\n");
    ck_assert_str_eq(columns("sweep/runs.csv", "status"), "");
}

TEST(other_output_is_a_changed_history_though_the_digests_are_equal)
{
    make_stand_in("more='\"results_digest\": \"r'$batch'\",'");
    const struct outcome outcome = shell(SWEEP "--ebb=./stand-in --batch=1,2 -- model");
    ck_assert_int_eq(outcome.status, 3);
    EXPECT_CONTAINS(outcome.err, "have different output");
    ck_assert_str_eq(columns("sweep/runs.csv", "results_digest"), "r1;r2;");
}

TEST(a_folded_run_is_marked_wherever_its_rate_is_shown)
{
    make_stand_in("more='\"ranks_at_work\": '$RANKS, rate=${RANKS}00 ranks=$RANKS; "
                  "[ $RANKS = 4 ] && more='\"ranks_at_work\": 1.04,'");
    const char *out = shell_ok(SWEEP "--ebb=./stand-in '--launcher=env RANKS={ranks}' "
                                     "--ranks=1,2,4 --load=1,2 -- model");
    ck_assert_str_eq(columns("sweep/runs.csv", "ranks_at_work"), "1;1;2;2;1.04;1.04;");
    ck_assert_str_eq(columns("sweep/summary.csv", "ranks_at_work"), "1;1;2;2;1.04;1.04;");
    /* For each load, in the table and as the best. */
    ck_assert_int_eq(count_occurrences(out, "folded: 1.04 ranks at work"), 4);
    const char *page = shell_ok("cat sweep/report.html");
    EXPECT_CONTAINS(page, "<title>load=1 2 (2 to 2)</title>");
    ck_assert(!strstr(page, "<title>load=1 4 (4 to 4)"));
    EXPECT_CONTAINS(page, "The speed-up leaves out settings that folded");
    EXPECT_CONTAINS(page, "fill=\"white\"><title>load=1 400 (400 to 400) folded onto fewer ranks");
    EXPECT_CONTAINS(page, ">400*<");
    ck_assert_int_eq(count_occurrences(page, "<td>folded: 1.04"), 2);
}

TEST(text_stays_text_in_every_table)
{
    make_stand_in("latency='-2, \"@sum\": 3'");
    shell_ok(SWEEP "--ebb=./stand-in \"--note=$(printf '=1+1,a\\rb,caf\\351,-1,-x,\"q\"')\" "
                   "-- model --title=+cmd '--log={run}'");
    const char *notes = "'=1+1;a\rb;caf\\xe9;-1;'-x;\"q\";";
    ck_assert_str_eq(columns("sweep/runs.csv", "note"), notes);
    ck_assert_str_eq(columns("sweep/summary.csv", "note"), notes);
    EXPECT_CONTAINS(columns("sweep/runs.csv", "title latency \"'@sum\""), "'+cmd -2 3;");
    shell_ok("iconv -f UTF-8 -t UTF-8 sweep/report.html");
}

#define OLD_SWEEP "--ranks=1,2 --load=0.1,0.3 --seed=1,2 -- dragonfly --p=1 --end=500"

TEST(a_record_of_1_0_0_opens_with_every_cell_that_it_had)
{
    shell_ok("cp -R \"$root/tests/release/1.0.0/sweep\" . && chmod -R u+w . && cp -R sweep old");
    EXPECT_CONTAINS(shell(SWEEP OLD_SWEEP).err, "--report-only");
    shell_ok(SWEEP "--report-only " OLD_SWEEP " && cmp old/runs.jsonl sweep/runs.jsonl");
    const char *names = "$(head -1 old/runs.csv | tr , ' ')";
    ck_assert_str_eq(columns("sweep/runs.csv", names), columns("old/runs.csv", names));
    ck_assert_str_eq(columns("sweep/summary.csv", "replications ranks_at_work"), "2 ;2 ;2 ;2 ;");
}

TEST(runs_of_another_command_or_build_are_neither_mixed_in_nor_lost)
{
    make_stand_in("");
    shell_ok(SWEEP "--ebb=./stand-in --load=1 -- model && cp -r sweep before");
    EXPECT_CONTAINS(shell(SWEEP "--ebb=./stand-in --load=1 -- other").err, "a sweep of 'model'");
    make_stand_in("rate=1");
    EXPECT_CONTAINS(shell(SWEEP "--ebb=./stand-in --load=1 -- model").err, "another build");
    shell_ok("diff -r sweep before");
}

TEST(a_launcher_gets_the_rank_count_and_must_obey_it)
{
    shell_ok(
        "printf '#!/bin/sh\\necho \"$1,$2\" >>calls; shift 2; exec \"$@\"' >srun; chmod +x srun");
    shell(SWEEP "--launcher=./srun --ranks=1,2" SMALL);
    EXPECT_CONTAINS(columns("sweep/runs.csv", "status reason"), "ok ;failed ran on 1 of 2 ranks");
    shell_ok(SWEEP "'--launcher=./srun -q --ntasks={ranks}' --out=other" SMALL);
    ck_assert_str_eq(shell_ok("cat calls"), "-n,1\n-n,2\n-q,--ntasks=1\n");
}

TEST(an_option_keeps_its_name_whatever_else_has_it)
{
    make_stand_in("");
    shell_ok(SWEEP "--ebb=./stand-in --latency=7 --seconds=8 --sweep=out=9 -- model");
    ck_assert_str_eq(columns("sweep/runs.csv", "latency results.latency seconds run.seconds out"),
                     "7 1 8 1 9;");
}

TEST(each_run_can_have_files_of_its_own)
{
    shell_ok(SWEEP
             "--seed=1,2" SMALL " '--timeline=sweep/{run}.csv' && "
             "cd sweep && test -s ranks=1_seed=1_repeat=1.csv -a -s ranks=1_seed=2_repeat=1.csv");
}

static const char *const MISTAKES[][2] = {
    {"--batch=1,2 phold", "name the model after --"},
    {"--bacth=1,2 -- phold", "did you mean --batch?"},
    {"--batch=1,2 -- phlod", "phlod"},
    {"--batch=1,,2 -- phold", "has an empty value"},
    {"--batch=8..1 -- phold", "does not rise"},
    {"--batch=1..8x1 -- phold", "does not rise"},
    {"--batch=1..8/2 -- phold", "is no range"},
    {"--batch=1..1000 --seed=1..1000 -- phold", "1,000,000 runs"},
    {"--batch=1 --batch=2 -- phold", "given twice"},
    {"--batch=1 -- phold --batch=2", "both swept and fixed"},
    {"--replications=0 -- phold", "--replications takes"},
    {"--replications=3 --seed=1,2 -- phold", "chooses the seeds"},
    {"--jobs=many -- phold", "--jobs takes"},
    {"--report-only -- phold", "holds no sweep"},
    {"--ranks=0 -- phold", "--ranks takes"},
    {"--time-limit=soon -- phold", "--time-limit takes"},
    {"--launcher=./absent -- phold", "cannot find the launcher"},
    {"--out=/dev/null/x -- phold", "/dev/null/x"},
};

TEST_EACH(a_wrong_call_is_refused_in_one_line, COUNT_OF(MISTAKES))
{
    const struct outcome got = shell(SWEEP "%s", MISTAKES[_i][0]);
    ck_assert_int_eq(got.status, 2);
    EXPECT_CONTAINS(got.err, MISTAKES[_i][1]);
    ck_assert_int_eq(count_occurrences(got.err, "\n"), 1);
    shell_ok("test ! -e sweep");
}

TEST(the_installed_commands_find_their_modules_and_ebb)
{
    const char *make = "env -u MAKEFLAGS make -s -C \"$root\" "
                       "PREFIX=\"$PWD/my prefix\"";
    shell_ok(
        "%s install-tools && cp \"$ebb\" 'my prefix/bin' && ln -s 'my prefix/bin/ebb-sweep' . && "
        "./ebb-sweep" SMALL " && 'my prefix/bin/ebb-timeline' --help",
        make);
    ck_assert_str_eq(columns("sweep/runs.csv", "status"), "ok;");
    ck_assert_str_eq(shell_ok("%s uninstall-tools && find 'my prefix' -type f", make),
                     "my prefix/bin/ebb\n");
}
