/* What a ROSS model sees of the layer, and what its user is told when something is wrong. */
#include "ross/test_model.h"

static const struct {
    int ranks;
    const char *options, *lines;
} SIGHTS[] = {
    {1, "--case=order --end=2",
     "before init0 init1 after pre_run0 pre_run1 event1 commit1 event0 commit0 final0 final1 last"},
    {1, "--case=past-end", "1a ticks=8"},
    {1, "--case=below", "t a b c d z ticks=8"},
    {1, "--case=move-end", "ticks=11"},
    {1, "--case=suspend", "ticks=8"},
    {1, "--case=lookahead --chaos=1", "ticks=8"},
    {1, "--case=no-revent", "ticks=8"},
    {1, "--case=hook-at", "2.5:2 5:4 7.5:7 10:8:over ticks=8"},
    {2, "--case=hook-at --synch=3", "2.5:2 5:4 7.5:7 10:8:over ticks=8"},
    {4, "--case=hook-at --synch=3 --window=0 --idlers", "2.5:2 5:4 7.5:7 10:8:over ticks=8"},
    {1, "--case=hook-send --chaos=1", "2.5:2 sent:3.25 ticks=8"},
    {1, "--case=hook-now", "3:3 ticks=8"},
    {2, "--case=hook-now --chaos=1", "3:3 1.79769e+308:8:over ticks=8"},
    {2, "--case=hook-now --synch=2 --cons-lookahead=0.5", "1.79769e+308:8:over ticks=8"},
    {1, "--case=hook-every", "ticks=8"},
    {1, "--case=clock --synch=4", "0 ticks=0"},
    {1, "--case=forget --synch=4 --end=1e9", "ticks=519"},
    {1, "--case=forget --synch=6 --flag", "ticks=16"},
    {1,
     "--case=options --number=5000000000 --number-of=1 --num=-3 --seed=.5 --text=1234567 "
     "--flag=0 --extramem=9 --avl-size=3 --engine-stats=1 -- --rest",
     "-3 5000000000 0.5 1234567 1 2 --rest ticks=8"},
    {1, "--case=options word --flag", "7 0 0 none 0 3 --flag ticks=8"},
};

TEST_EACH(the_model_sees_what_ross_would_show_it, COUNT_OF(SIGHTS))
{
    const struct outcome run = run_test_model(SIGHTS[_i].ranks, "probe", SIGHTS[_i].options);
    EXPECT(!run.status, "%s%s", run.err, run.out);
    ck_assert_str_eq(seen(&run), SIGHTS[_i].lines);
}

TEST_EACH(a_hook_by_rounds_sees_no_event_beyond_gvt, 3)
{
    static const char *const options[] = {
        "--case=hook-every --end=40 --chaos=1 --batch=2 --gvt-interval=1 --window=2",
        "--case=hook-every --end=40 --synch=2",
        "--case=hook-every --end=40 --synch=3 --window=0 --idlers"};
    const struct outcome run = run_test_model(_i < 2 ? 2 : 4, "probe", options[_i]);
    EXPECT_CONTAINS(seen(&run), "round round");
    /* As in ROSS, the closing call comes only if the last round is one of those counted. */
    EXPECT_CONTAINS(seen(&run), " ticks=39");
    ck_assert_ptr_null(strstr(seen(&run), "wrong"));
}

TEST(a_hook_for_every_round_has_a_closing_call)
{
    const struct outcome run = run_test_model(2, "probe", "--case=hook-every --synch=3 --flag");
    EXPECT_CONTAINS(seen(&run), "over ticks=8");
}

TEST(a_suspension_or_mistake_that_is_undone_leaves_no_trace)
{
    const struct outcome run =
        run_test_model(2, "probe", "--case=ahead --synch=3 --window=inf --batch=100");
    EXPECT(!run.status, "%s", run.err);
    EXPECT_CONTAINS(seen(&run), "unwarned ticks=8");
}

struct mistake {
    int ranks;
    const char *options, *message;
};

static const struct mistake MODEL_ERRORS[] = {
    {1, "--case=negative", "LP 0 at time 3: made an event with offset -1"},
    {2, "--case=nan --synch=3", "LP 0 at time 3: made an event with offset nan"},
    {1, "--case=priority", "priority 1.5"},
    {1, "--case=no-lp", "sent to LP 99, which its map function puts on rank 0; that rank has no"},
    {1, "--case=no-rank", "on rank 9; there is no such rank"},
    {1, "--case=chain", "longer than MAX_TIE_CHAIN"},
    {1, "--case=resend", "sent already"},
    {2, "--case=lookahead --synch=2", "Lookahead violation"},
    {1, "--case=queue", "calls tw_pq_dequeue"},
    {1, "--case=suspend --chaos=1", "LP 0 at time 3: suspended itself with error number 42"},
    {1, "--case=old-type", "looks older than"},
    {1, "--case=no-revent --synch=5", "no revent handler"},
    {1, "--case=forget --sync=check", "did not restore the state: byte 0 differs"},
    {1, "--case=draw --synch=6", "LP 0 at time 3: the reverse handler did not restore the random"},
};

static const struct mistake ERRORS[] = {
    {2, "", "--synch=0 runs on one rank, not on 2"},
    {1, "--synch=7", "from 1 to 6"},
    {1, "--sync=fast", "--sync takes auto"},
    {1, "--bogus=1", "unknown option --bogus"},
    {1, "--end", "--end needs a value"},
    {1, "--end=soon", "--end takes a number, not 'soon'"},
    {1, "--batch=1x", "takes a whole number"},
    {1, "--batch=5000000000", "too large"},
    {1, "--text=12345678", "--text takes up to 7 bytes"},
    {1, "--rng-seed2=5", "give all of --rng-seed1 to --rng-seed4"},
    {1, "--checkpoint=saved", "--checkpoint does not work with a ROSS model: "},
    {1, "--sync=racer", "--sync=racer does not work with a ROSS model: "},
    {1, "--threads=2", "--threads does not work with a ROSS model: "},
    {1, "--resume=saved", "--resume does not work with a ROSS model: "},
    {1, "--model-stats=3 --vt-interval=0", "--vt-interval takes a time above 0"},
    {1, "--model-stats=1 --num-gvt=0 --synch=5", "--num-gvt takes 1 or more"},
    {1, "--event-trace=1 --stats-path=no/such", "--stats-path: cannot make no/such"},
    {1, "--gvt=best", "--gvt"},
    {1, "--args-file=absent", "cannot read absent"},
};

TEST_EACH(a_mistake_ends_the_run_with_one_message, COUNT_OF(ERRORS))
{
    const struct outcome run = run_test_model(ERRORS[_i].ranks, "probe", ERRORS[_i].options);
    ck_assert_int_eq(run.status, 1);
    EXPECT_CONTAINS(run.err, ERRORS[_i].message);
    ck_assert_int_eq(count_occurrences(run.err, "ebb: "), 1);
}

/* ROSS reports these with tw_error, and so on standard output. */
TEST_EACH(a_mistake_of_the_model_ends_the_run_as_tw_error_does, COUNT_OF(MODEL_ERRORS))
{
    const struct mistake *mistake = &MODEL_ERRORS[_i];
    const struct outcome run = run_test_model(mistake->ranks, "probe", mistake->options);
    ck_assert_int_eq(run.status, 1);
    EXPECT_CONTAINS(run.out, mistake->message);
    ck_assert_int_eq(count_occurrences(run.out, "node: 0: error: ebb: "), 1);
    ck_assert_int_eq(count_occurrences(run.err, "ebb: "), 0);
}

TEST(tw_error_speaks_as_in_ross)
{
    const struct outcome run = run_test_model(1, "probe", "--case=error");
    ck_assert_int_eq(run.status, 1);
    EXPECT_CONTAINS(run.out, "node: 0: error: here.c:3: no luck\n");
}

TEST(help_lists_all_three_kinds_of_option)
{
    const struct outcome run = run_test_model(1, "probe", "--help");
    ck_assert_int_eq(run.status, 0);
    EXPECT_CONTAINS(run.err, "a signed variable (default 7)");
    EXPECT_CONTAINS(run.err, "--cons-lookahead");
    EXPECT_CONTAINS(run.err, "--chaos");
}

TEST_EACH(an_args_file_reads_however_it_was_saved, 2)
{
    shell_ok("printf '\\357\\273\\277--case=options # --flag\\r\\n\\r\\n --text=a\\t--number=2' | "
             "iconv -f UTF-8 -t %s >args; printf -- '--flag\\nstray' >bad",
             _i ? "UTF-16LE" : "UTF-8");
    const struct outcome run = run_test_model(1, "probe", "--args-file=args --number=3");
    ck_assert_str_eq(seen(&run), "7 3 0 a 0 1 --number=3 ticks=8");
    EXPECT_CONTAINS(run_test_model(1, "probe", "--args-file=bad").err, "bad:2: 'stray'");
}
