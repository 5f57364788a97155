/* What counts only when it commits: output, tallies, a request to stop, the trace. */
#include "support/program.h"
#include "support/sim_run.h"

enum { LPS = 9 };

static double lookahead, stop_after = INFINITY;
static int line_width;

static void speak(ebb_lp *lp, const char *where)
{
    ebb_printf(lp, "%s %d at %g", where, (int)ebb_self(lp), ebb_now(lp));
    ebb_printf(lp, "%*s\n", line_width, "");
    ebb_fprintf(lp, *(ebb_file *const *)ebb_shared(lp), "%s\n", where);
    /* Values so far apart that any rounding on the way would show. */
    ebb_histogram(lp, where, ldexp(ebb_normal(lp, 0, 1), (int)ebb_below(lp, 80)));
}

static void pass_on(ebb_lp *lp)
{
    ebb_send(lp, ebb_below(lp, LPS), lookahead + (double)ebb_below(lp, 3), NULL, 0);
}

static void init(ebb_lp *lp, void *state)
{
    (void)state;
    speak(lp, "init");
    pass_on(lp);
}

static void forward(ebb_lp *lp, void *state, void *message)
{
    (void)state, (void)message;
    speak(lp, "forward");
    pass_on(lp);
    if (ebb_now(lp) >= stop_after)
        ebb_stop(lp);
}

static void commit(ebb_lp *lp, void *state, void *message)
{
    (void)state, (void)message;
    speak(lp, "commit");
}

static void finish(ebb_lp *lp, void *state)
{
    (void)state;
    speak(lp, "finish");
}

static void setup(ebb_sim *sim)
{
    *(ebb_file **)ebb_share(sim, sizeof(ebb_file *)) = ebb_open(sim, "log");
    ebb_add_lps(
        sim, &(ebb_lp_type){"speaker", 0, init, forward, .commit = commit, .finish = finish}, LPS);
    ebb_set_lookahead(sim, lookahead);
    speak(ebb_stand_in(sim), "setup");
    ebb_pause_at(sim, 10);
}

static void speak_in_pause(ebb_sim *sim, void *shared)
{
    (void)shared;
    speak(ebb_stand_in(sim), "pause");
}

static void report(ebb_sim *sim, void *shared)
{
    (void)shared;
    speak(ebb_stand_in(sim), "report");
    size_t size;
    int *ranks = ebb_gather(sim, &(int){ebb_rank(sim)}, sizeof(int), &size);
    ebb_figure(sim, "gathered",
               size == (size_t)ebb_ranks(sim) * sizeof(int) &&
                   ranks[ebb_ranks(sim) - 1] == ebb_ranks(sim) - 1);
    ebb_figure(sim, "pauses", ebb_result(sim, "pause", "count"));
    free(ranks);
}

static const ebb_model SPEAKERS = {
    EBB_INTERFACE,
    "speakers",
    .options = (ebb_option[]){{"log", EBB_OUTPUT_FILE, .min = 0}, {0}},
    .end = 30,
    .setup = setup,
    .pause = speak_in_pause,
    .report = report};

/* Returns the sequential run, whose output is left in "out". */
static struct sim_result expect_the_same_everywhere(int seeds, const char *options)
{
    char all[400];
    snprintf(all, sizeof all, "output=%s log=%s %s", scratch_path("out"), scratch_path("log"),
             options);
    const struct sim_result expected = sim_run(&SPEAKERS, 1, 0, "%s", all);
    const char *out = scratch_read("out"), *log = scratch_read("log");
    for (int seed = 0; seed < seeds; seed++) {
        const char *knobs = seed % 5 == 4 ? "sync=check"
                            : seed % 5 == 3 && lookahead > 0
                                ? "sync=conservative mapping=round-robin"
                                : sim_run_random_knobs((uint64_t)seed);
        const struct sim_result got =
            sim_run(&SPEAKERS, 2 + seed % 9, (uint64_t)seed, "%s %s", all, knobs);
        EXPECT_SAME_HISTORY(got, expected);
        EXPECT(!strcmp(scratch_read("out"), out) && !strcmp(scratch_read("log"), log),
               "other output in %s", sim_run_last_settings());
    }
    return expected;
}

TEST_EACH(output_and_tallies_are_the_same_to_the_last_bit, 2)
{
    lookahead = _i;
    const struct sim_result run =
        expect_the_same_everywhere(30, "trace=2-4,7 trace-from=5 trace-to=6");
    const char *out = scratch_read("out");
    ck_assert_int_eq(count_occurrences(out, "forward "), run.counts.committed);
    ck_assert_int_eq(count_occurrences(out, "commit "), run.counts.committed);
    ck_assert(!strncmp(strchr(out, '\n'), "\ninit 0 at 0\ninit 1 at 0\n", 25));
    EXPECT_CONTAINS(out, "finish 7 at 30\nfinish 8 at 30\nreport ");
    ck_assert(strstr(out, "at 9\n") < strstr(out, "pause ") &&
              !strstr(strstr(out, "pause "), "at 9\n"));
    EXPECT_NEAR(json_number(sim_run_last_report(), "pauses"), 1, 0);
    EXPECT_NEAR(json_number(sim_run_last_report(), "gathered"), 1, 0);

    int traced = 0;
    for (int lp = 0; lp < LPS; lp++) {
        char line[100];
        snprintf(line, sizeof line, "forward %d at 5\n", lp);
        traced += (lp >= 2 && lp <= 4) || lp == 7 ? count_occurrences(out, line) : 0;
    }
    ck_assert_int_gt(traced, 0);
    ck_assert_int_eq(count_occurrences(out, "trace: time 5, speaker LP "), traced);
    ck_assert_int_eq(count_occurrences(out, "trace: "), traced);
}

TEST(output_larger_than_its_buffers_is_streamed_in_order)
{
    lookahead = 4;
    line_width = 100000;
    const struct sim_result run = expect_the_same_everywhere(5, "end=20");
    ck_assert_uint_gt(run.counts.committed * 2 * (uint64_t)line_width, 20 * OUTPUT_FULL);
}

TEST_EACH(a_request_to_stop_ends_the_run_at_the_same_event, 2)
{
    lookahead = _i;
    stop_after = 12;
    const struct sim_result stopped = expect_the_same_everywhere(30, "end=inf");
    ck_assert_int_eq(stopped.stop, STOP_MODEL);
    ck_assert(stopped.time == 12 + lookahead);
    stop_after = INFINITY;
    ck_assert_uint_eq(sim_run(&SPEAKERS, 1, 0, "end=12.5 output=/dev/null").digest, stopped.digest);
}

TEST(output_that_cannot_be_written_fails_the_run)
{
    const struct sim_result got = sim_run(&SPEAKERS, 3, 1, "output=/dev/full end=inf");
    ck_assert_int_eq(got.status, EBB_FAILED);
    EXPECT_CONTAINS(got.error, "cannot write /dev/full: No space left");
    EXPECT_CONTAINS(
        sim_run(&SPEAKERS, 3, 1, "output=%s log=%s", scratch_path("a"), scratch_path("./a")).error,
        "would overwrite");
}

TEST(percentiles_are_exact_for_small_whole_numbers_and_close_for_others)
{
    struct histogram whole = {0}, real = {0};
    for (int i = -999; i <= 1000; i++) {
        histogram_add(&whole, histogram_bin_of(i), 1);
        histogram_add(&real, histogram_bin_of(exp(i / 10.0)), 1);
    }
    for (int percent = 1; percent <= 100; percent++) {
        EXPECT_NEAR(histogram_quantile(&whole, percent), 20 * percent - 1000, 0);
        EXPECT_NEAR(histogram_quantile(&real, percent) / exp(2 * percent - 100), 1, 0.001);
    }
    histogram_destroy(&whole);
    histogram_destroy(&real);
}

static void count_zero_and_three(ebb_sim *sim)
{
    ebb_add_lps(sim, &(ebb_lp_type){.forward = forward}, 1);
    ebb_histogram(ebb_stand_in(sim), "wait", 0);
    ebb_histogram(ebb_stand_in(sim), "wait", 3);
}

TEST(zeros_have_a_bin_of_no_width)
{
    const ebb_model model = {EBB_INTERFACE, "waits", .setup = count_zero_and_three};
    ck_assert_int_eq(sim_run(&model, 1, 0, "end=1").status, EBB_OK);
    const char *zero = strstr(sim_run_last_report(), "\"bins\""), *three = strchr(zero, '}');
    ck_assert_str_eq(json_value(zero, "from"), "0");
    ck_assert_str_eq(json_value(zero, "to"), "0");
    ck_assert_str_eq(json_value(three, "from"), "3");
    ck_assert_str_eq(json_value(three, "to"), "3.25");
}
