/* GVT hooks, pending events, instrumentation and the text that calls write. Each expected value is
 * what ROSS 8.1.1 gives for the same program. */
#include "ross/test_model.h"

static const char FROZEN[] = "10.5:114:488d:0 20.5:194:42f3:0 end:302:2c68:0";
/* After tw_scheduler_rollback_and_cancel_events_pe, GVT is the time of the next event. */
static const char FROZEN_IN_PARALLEL[] = "11:114:488d:0 21:194:42f3:0 end:302:2c68:0";
/* Eight events ask for the hook, in two instants. */
static const char ASKED[] = "4:31:3c67:0 4:32:c395:0 4:35:457e:0 4:42:3032:0 9:92:c44b:0 "
                            "9:94:e1c9:0 9:101:e1ba:0 9:102:cd00:0 end:342:51fc:0";

static const struct {
    int ranks;
    const char *options, *lines;
} SIGHTS[] = {
    {1, "--case=freeze", FROZEN},
    {1, "--case=freeze --synch=6 --queue=splay", FROZEN},
    {2, "--case=freeze --synch=3", FROZEN_IN_PARALLEL},
    {3, "--case=freeze --synch=3 --chaos=5", FROZEN_IN_PARALLEL},
    {1, "--case=freeze-all", "10.5:114:488d:0 end:114:488d:0"},
    {1, "--case=freeze-dry", "10.5:114:488d:0 20.5:over:138:9e07:0 end:174:633e:0"},
    {1, "--case=soon", "10.5:114:488d:0 10.625:115:85d5:0 10.75:116:53de:0 end:342:51fc:0"},
    {1, "--case=dry", "10.5:over:30:a9df:0 end:30:a9df:0"},
    {2, "--case=dry --synch=3", "10.5:30:a9df:0 20.5:30:a9df:0 30.5:over:30:a9df:0 end:30:a9df:0"},
    {1, "--case=sig", "5:49:27e2:0 end:342:51fc:0"},
    {3, "--case=sig --synch=3 --chaos=1", "5:49:27e2:0 end:342:51fc:0"},
    {2, "--case=sig --synch=2", "5:49:27e2:0 end:342:51fc:0"},
    {1, "--case=now", ASKED},
    {2, "--case=now --synch=3 --chaos=1 --gvt=mattern", ASKED},
    {6, "--case=now --synch=3 --gvt=waitfree", ASKED},
    {1, "--case=asked", "end:342:51fc:0"},
    {2, "--case=asked --synch=3", "1.79769e+308:over:342:51fc:0 end:342:51fc:0"},
    {2, "--case=rarely --synch=3", "end:342:51fc:0"},
    {1, "--case=stop", "end:78:f0ec:0"},
    {1, "--case=counts --nkp=2 --clock-rate= --real=", "342 342 12 2 18 3 2064 end:342:51fc:0"},
    {1, "--model-stats=3 --vt-interval=7 --nkp=2", "end:342:51fc:286313289320"},
    {1, "--model-stats=3 --vt-interval=7 --nkp=2 --chaos=1", "end:342:51fc:286313289320"},
    {2, "--model-stats=3 --vt-interval=7 --nkp=2 --synch=3 --chaos=2", "end:342:51fc:277308312321"},
    {2, "--model-stats=3 --vt-interval=7 --nkp=2 --synch=2", "end:342:51fc:277308312321"},
    {1, "--model-stats=3 --vt-interval=7.5 --vt-samp-end=16 --nkp=2 --disable-output=1",
     "end:342:51fc:294350"},
};

TEST_EACH(hooks_and_samplers_are_called_as_in_ross, COUNT_OF(SIGHTS))
{
    const struct outcome run = run_test_model(SIGHTS[_i].ranks, "director", SIGHTS[_i].options);
    EXPECT(!run.status, "%s%s", run.err, run.out);
    ck_assert_str_eq(seen(&run), SIGHTS[_i].lines);
}

TEST(an_event_is_put_back_only_once)
{
    const struct outcome run = run_test_model(1, "director", "--case=twice");
    ck_assert_int_eq(run.status, 1);
    EXPECT_CONTAINS(run.out, "tw_pq_enqueue is given an event that the model does not hold");
}

/* A checksum of the sorted records, as 32-bit words, without those that hold the real time. */
static const struct {
    int ranks, width;
    const char *options, *file, *clock, *sum;
} FILES[] = {
    {1, 56, "--model-stats=3 --vt-interval=7 --nkp=2", "analysis-lps", "$9=$10",
     "2097835806 852\n"},
    {1, 56, "--model-stats=2 --rt-interval=0", "model", "$5=$6", "555621722 75109\n"},
    {1, 32, "--event-trace=1", "evtrace", "$5", "3863003426 10286\n"},
    {3, 32, "--event-trace=3 --synch=3 --chaos=1 --buffer-size=100", "evtrace", "$5",
     "3863003426 10286\n"},
};

TEST_EACH(the_files_hold_the_records_of_ross, COUNT_OF(FILES))
{
    ck_assert_int_eq(run_test_model(FILES[_i].ranks, "director", FILES[_i].options).status, 0);
    ck_assert_str_eq(shell_ok("od -An -v -w%d -td4 stats-output/ross-stats-%s.bin | "
                              "awk '{%s=\"\"; print}' | sort | cksum",
                              FILES[_i].width, FILES[_i].file, FILES[_i].clock),
                     FILES[_i].sum);
}

/* Adds up one word of the records of one level, going by the size in each record's head. */
static double engine_sum(const char *file, int level, int word)
{
    return strtod(shell_ok("od -An -v -w4 -tu4 %s | awk '{w[n++]=$1} END {for (i=0; i<n; "
                           "i+=6+w[i+1]/4) if (w[i]==%d) s+=w[i+6+%d]; print i==n ? s+0 : -1}'",
                           file, level, word),
                  NULL);
}

TEST(engine_samples_add_up_to_the_statistics)
{
    const struct outcome run =
        run_test_model(2, "director",
                       "--synch=3 --chaos=1 --engine-stats=4 --kp-data=1 --lp-data=1 --num-gvt=1 "
                       "--rt-interval=0 --event-trace=2 --stats-path=s --stats-prefix=p");
    const double processed = statistic(run.out, "Total Events Processed");
    const double undone = statistic(run.out, "Events Rolled Back");
    ck_assert_double_gt(undone, 0);
    for (int level = 0; level < 3; level++) {
        ck_assert_double_eq(engine_sum("s/p-rt.bin", level, level + 1), processed);
        ck_assert_double_eq(engine_sum("s/p-rt.bin", level, level + 3), undone);
    }
    ck_assert_double_ge(engine_sum("s/p-gvt.bin", 0, 0), 1);
    const double stragglers = strtod(shell_ok("wc -c <s/p-evtrace.bin"), NULL) / 32;
    ck_assert_double_le(stragglers, statistic(run.out, "Primary Roll Backs"));
}

TEST(samples_by_gvt_start_with_the_first_round_and_spare_an_earlier_folder)
{
    shell_ok("mkdir stats-output");
    run_test_model(2, "director", "--synch=3 --model-stats=1 --num-gvt=100000");
    ck_assert_str_eq(shell_ok("ls stats-output; cat stats-output-*/ross-stats-model.bin | wc -c"),
                     "336\n");
}

TEST(calls_write_the_text_of_ross)
{
    const char *filter = "--case=texts | sed -n '/^Director/,/^text/p' | cksum";
    ck_assert_str_eq(run_test_model(1, "director", filter).out, "3306465609 1550\n");
    EXPECT_CONTAINS(shell_ok("cat ross.csv"),
                    "\ntexts,a-flag-with-a-long-name,0.12,16,1024,1,16,30.00,16,0,0,17,0.01,"
                    "18446744073709551615,18,0,0,0,0,0,0,0,0,16,0.01,1000000000,0,0,10,1000,"
                    "1000000.00,0.00,1,0,0,0,,,8000000,15,0,65536,1,16,6,30.00,linear,");
}

TEST(each_run_adds_a_row_to_ross_csv)
{
    run_test_model(1, "director", "");
    run_test_model(2, "director", "--synch=3");
    ck_assert_str_eq(shell_ok("head -n 1 ross.csv | cksum"), "2504176879 665\n");
    ck_assert_str_eq(shell_ok("awk -F, 'NR > 1 {print NF, $1, $2, $3, $4, $5, $6, $7, $8, $24, "
                              "$27}' ross.csv"),
                     "53 1 16 6 30.00 linear 2049 16 2064 342 2065\n"
                     "55 2 32 6 30.00 linear 2049 16 2064 342 2065\n");
}

TEST(an_option_s_text_stays_text_in_ross_csv)
{
    run_test_model(1, "director", "--case=@texts,2");
    EXPECT_CONTAINS(shell_ok("cat ross.csv"), "\n\"'@texts,2\",");
}

TEST(a_run_goes_on_without_ross_csv)
{
    shell_ok("mkdir ross.csv");
    const struct outcome run = run_test_model(1, "director", "");
    EXPECT_CONTAINS(run.out, "cannot write ross.csv");
    ck_assert_str_eq(seen(&run), "end:342:51fc:0");
}

TEST(remarks_and_progress_go_to_standard_output)
{
    const struct outcome run = run_test_model(1, "director", "extra");
    EXPECT_CONTAINS(run.out, "Warning: found ill-formated argument: extra, stopping");
    EXPECT_CONTAINS(run.out, "% complete, max event queue size 12 (GVT = ");
    ck_assert_double_eq(statistic(run.out, "Total LPs"), 6);
    ck_assert_str_eq(run.err, "");
    ck_assert_ptr_null(strstr(run_test_model(1, "director", "--report-interval=1").out, "GVT #"));
}

TEST(a_foreign_launcher_is_refused)
{
    const struct outcome run =
        shell(QUICK_MPI "SLURM_STEP_NUM_TASKS=2 \"$build/tests/ross/models/director\"");
    ck_assert_int_eq(run.status, 1);
    EXPECT_CONTAINS(run.err, "2 ranks were started, but MPI left each one alone");
}
