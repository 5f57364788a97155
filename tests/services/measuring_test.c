/* Streams, levels, deviations, the warm-up, and the files and the digest that show them. */
#include "driver/driver.h"
#include "support/program.h"
#include "support/sim_run.h"
#include "support/simulated_net.h"

#include <float.h>

enum { LPS = 10, END = 40, WARMUP = 7 };

static size_t state_size = sizeof(uint64_t);

/* What one stream gives changes what is drawn from the next, so any slip in one spreads. */
static void act(ebb_lp *lp, uint64_t *state)
{
    for (int i = 0; i < 4; i++) {
        ebb_use_stream(lp, *state % 5 * 1000);
        *state = *state * 3 + ebb_below(lp, 1000);
    }
    const double level = (double)(*state % 7) * 0.1 * (*state % 11 ? 1 : 1e20) - 0.2;
    const double wait = ebb_exponential(lp, 1);
    ebb_level(lp, "stock", level);
    ebb_tally(lp, "wait", wait);
    ebb_printf(lp, "%d %a %a %a\n", (int)ebb_self(lp), ebb_now(lp), level, wait);
    ebb_send(lp, ebb_below(lp, LPS), (double)ebb_below(lp, 8) / 4, NULL, 0);
}

static void init(ebb_lp *lp, void *state)
{
    if (ebb_self(lp))
        act(lp, state);
}

static void forward(ebb_lp *lp, void *state, void *message)
{
    (void)message;
    act(lp, state);
    ebb_level(lp, ebb_self(lp) % 2 ? "odd" : "=even,\n\"", (double)(*(uint64_t *)state % 3));
}

static void commit(ebb_lp *lp, void *state, void *message)
{
    (void)state, (void)message;
    ebb_use_stream(lp, 3);
    ebb_histogram(lp, "committed", ebb_uniform(lp));
}

static void set_price(ebb_sim *sim, void *shared)
{
    (void)shared;
    ebb_lp *market = ebb_stand_in(sim);
    const double own = ebb_uniform(market);
    ebb_use_stream(market, 1);
    ebb_level(market, "price", own + ebb_uniform(market));
    ebb_pause_at(sim, ebb_now(market) + 9);
}

static void setup(ebb_sim *sim)
{
    ebb_add_lps(sim, &(ebb_lp_type){"shop", state_size, init, forward, .flat = true}, LPS / 2);
    ebb_add_lps(sim,
                &(ebb_lp_type){"@depot", state_size, init, forward, .commit = commit, .flat = true},
                LPS / 2);
    set_price(sim, NULL);
}

static const ebb_model SHOPS = {EBB_INTERFACE, "shops", .end = END, .setup = setup,
                                .pause = set_price};

static const char *with_files(void)
{
    static char options[1000];
    snprintf(options, sizeof options, "warmup=%d series-every=0.5 output=%s series=%s per-lp=%s",
             WARMUP, scratch_path("out"), scratch_path("series"), scratch_path("per-lp"));
    return options;
}

static double result(const char *name, const char *statistic)
{
    char key[100];
    snprintf(key, sizeof key, "\"%s\": {", name);
    EXPECT_CONTAINS(sim_run_last_report(), key);
    return json_number(strstr(sim_run_last_report(), key), statistic);
}

/* Worked out from the model's log alone. */
struct history {
    struct change {
        int lp;
        double time, level, wait;
    } changes[2000];
    int count;
};

static void read_history(struct history *history)
{
    for (char *at = (char *)scratch_read("out"); *at; at++) {
        struct change *change = &history->changes[history->count++];
        change->lp = (int)strtol(at, &at, 10);
        change->time = strtod(at, &at);
        change->level = strtod(at, &at);
        change->wait = strtod(at, &at);
    }
}

static double level_at(const struct history *history, int lp, double time)
{
    double level = 0;
    for (int i = 0; i < history->count && history->changes[i].time <= time; i++)
        if (history->changes[i].lp == lp)
            level = history->changes[i].level;
    return level;
}

/* The large terms and the small are added apart, so that neither is lost. */
static double total_at(const struct history *history, double time)
{
    long double parts[2] = {0};
    for (int lp = 0; lp < LPS; lp++)
        parts[level_at(history, lp, time) > 1] += level_at(history, lp, time);
    return (double)(parts[0] + parts[1]);
}

static void expect_row(int lp, const char *name, const double expected[4])
{
    char start[100];
    snprintf(start, sizeof start, "\n%d,%s,%s", lp, lp < LPS / 2 ? "shop" : "'@depot", name);
    char *at = strstr(scratch_read("per-lp"), start);
    EXPECT(at, "no row%s", start);
    at += strlen(start);
    for (int i = 0; i < 4; i++) {
        const double got = strtod(at + 1, &at);
        EXPECT_NEAR(got, expected[i], fabs(expected[i]) * 1e-13);
    }
}

static void expect_rows_of(const struct history *history, int lp)
{
    double wait[4] = {0, 0, INFINITY, -INFINITY}, stock[4] = {0, 0, INFINITY, -INFINITY};
    for (const struct change *c = history->changes; c < history->changes + history->count; c++)
        if (c->lp == lp && c->time >= WARMUP) {
            stock[0] = ++wait[0];
            wait[1] += c->wait;
            wait[2] = fmin(wait[2], c->wait);
            wait[3] = fmax(wait[3], c->wait);
        }
    wait[1] /= wait[0];
    for (int quarter = 4 * WARMUP; quarter < 4 * END; quarter++) {
        const double level = level_at(history, lp, quarter / 4.0);
        stock[1] += level / (4 * (END - WARMUP));
        stock[2] = fmin(stock[2], level);
        stock[3] = fmax(stock[3], level);
    }
    expect_row(lp, "wait", wait);
    expect_row(lp, "stock", stock);
}

TEST(results_and_files_agree_with_the_model_s_own_log)
{
    static struct history history;
    ck_assert_int_eq(sim_run(&SHOPS, 1, 0, "%s", with_files()).status, EBB_OK);
    read_history(&history);

    double count = 0, sum = 0, squares = 0, mean_stock = 0;
    for (int i = 0; i < history.count; i++)
        if (history.changes[i].time >= WARMUP) {
            count++;
            sum += history.changes[i].wait;
            squares += history.changes[i].wait * history.changes[i].wait;
        }
    EXPECT_NEAR(result("wait", "count"), count, 0);
    EXPECT_NEAR(result("wait", "stddev"), sqrt((squares - sum * sum / count) / (count - 1)), 1e-12);
    for (int quarter = 4 * WARMUP; quarter < 4 * END; quarter++)
        mean_stock += total_at(&history, quarter / 4.0) / (4 * (END - WARMUP));
    EXPECT_NEAR(result("stock", "mean") / mean_stock, 1, 1e-13);
    EXPECT_NEAR(result("stock", "final") / total_at(&history, END), 1, 2 * DBL_EPSILON);

    const char *series = scratch_read("series"),
               *header = "time,\"'=even, \"\"\",odd,price,stock\n";
    EXPECT(!strncmp(series, header, strlen(header)), "%.100s", series);
    char *at = (char *)series + strlen(header) - 1;
    for (int row = 0; row <= 2 * END; row++) {
        double cells[5];
        for (int i = 0; i < 5; i++)
            cells[i] = strtod(at + 1, &at);
        const double total = total_at(&history, row / 2.0);
        EXPECT_NEAR(cells[0], row / 2.0, 0);
        EXPECT_NEAR(cells[4], total, 2 * DBL_EPSILON * fabs(total));
    }
    ck_assert_str_eq(at, "\n");
    for (int lp = 0; lp < LPS; lp++)
        expect_rows_of(&history, lp);
}
END_TEST

struct all_shown {
    struct sim_result run;
    const char *series, *per_lp, *digest;
};

static struct all_shown shown_by(struct sim_result run)
{
    EXPECT(!run.status, "%s: %s", sim_run_last_settings(), run.error);
    return (struct all_shown){run, scratch_read("series"), scratch_read("per-lp"),
                              json_value(sim_run_last_report(), "results_digest")};
}

static void expect_same(struct all_shown got, struct all_shown expected)
{
    EXPECT_SAME_HISTORY(got.run, expected.run);
    EXPECT(!strcmp(got.series, expected.series) && !strcmp(got.per_lp, expected.per_lp) &&
               !strcmp(got.digest, expected.digest),
           "other files or another results_digest in %s", sim_run_last_settings());
}

TEST_EACH(all_is_the_same_to_the_last_bit_however_it_is_run, 2)
{
    static const char *const modes[] = {"sync=check", "sync=racer threads=3",
                                        "sync=hybrid threads=2 racing=all", "chaos=1", "chaos=2"};
    state_size = _i ? 40000 : state_size;
    const struct all_shown expected = shown_by(sim_run(&SHOPS, 1, 0, "%s", with_files()));
    struct pe_counts all = {0};
    for (size_t seed = 0; seed < 16; seed++) {
        const char *mode = seed < COUNT_OF(modes) ? modes[seed] : sim_run_random_knobs(seed);
        const struct all_shown got = shown_by(
            sim_run(&SHOPS, seed == 1 ? 1 : 2 + (int)seed % 4, seed, "%s %s", with_files(), mode));
        expect_same(got, expected);
        all.rolled_back += got.run.counts.rolled_back;
        all.coasted += got.run.counts.coasted;
        all.migrated += got.run.counts.migrated;
    }
    ck_assert(all.rolled_back && all.migrated && (all.coasted || !_i));

    const char *folder = scratch_path("saved");
    sim_run(&SHOPS, 3, 0, "%s end=5 checkpoint=%s", with_files(), folder);
    sim_run(&SHOPS, 1, 0, "resume=%s end=21.3 checkpoint=%s output=/dev/null", folder, folder);
    expect_same(shown_by(sim_run(&SHOPS, 2, 0, "resume=%s end=%d", folder, END)), expected);
}
END_TEST

static void run_twice_from_a_mark(struct transport *transport, void *digest)
{
    ebb_sim *sim = driver_open_together(
        &SHOPS, 2, (const char *[]){"--output=/dev/null", "--chaos=1"}, transport);
    ebb_run_until(sim, 20);
    const double at_mark = ebb_result(sim, "stock", "mean");
    const int mark = ebb_mark(sim);
    for (int i = 0; i < 2; i++) {
        EXPECT(ebb_run(sim) == EBB_OK, "%s", ebb_error(sim));
        EXPECT(!strcmp(json_value(ebb_report(sim), "results_digest"), digest), "run %d", i);
        EXPECT(ebb_rewind(sim, mark) == EBB_OK && ebb_result(sim, "stock", "mean") == at_mark, "%s",
               ebb_error(sim));
    }
    ebb_destroy(sim);
}

TEST(a_rewind_takes_all_of_it_back)
{
    sim_run(&SHOPS, 1, 0, "output=/dev/null trace=all");
    simulated_run(3, 1, run_twice_from_a_mark,
                  (void *)json_value(sim_run_last_report(), "results_digest"));
}
END_TEST

TEST(a_resumed_run_cannot_start_to_measure_otherwise)
{
    static const char *const changes[] = {"warmup=1", "series=/dev/null", "per-lp=/dev/null"};
    const char *folder = scratch_path("saved");
    sim_run(&SHOPS, 1, 0, "output=/dev/null end=5 checkpoint=%s", folder);
    for (size_t i = 0; i < COUNT_OF(changes); i++) {
        const struct sim_result got = sim_run(&SHOPS, 1, 0, "resume=%s %s", folder, changes[i]);
        EXPECT_CONTAINS(got.error, "the checkpoint was written without --");
    }
    ck_assert_int_eq(sim_run(&SHOPS, 1, 0, "resume=%s warmup=0", folder).status, EBB_OK);
}
END_TEST

static void (*script)(ebb_lp *lp);
static ebb_id actors = 1;

static void start_script(ebb_lp *lp, void *state)
{
    (void)state;
    ebb_send(lp, ebb_self(lp), 0, NULL, 0);
}

static void follow_script(ebb_lp *lp, void *state, void *message)
{
    (void)state, (void)message;
    script(lp);
    ebb_send(lp, ebb_self(lp), 1, NULL, 0);
}

static void set_up_script(ebb_sim *sim)
{
    ebb_add_lps(sim, &(ebb_lp_type){"actor", 0, start_script, follow_script, .flat = true}, actors);
}

static const ebb_model SCRIPT = {EBB_INTERFACE, "script", .end = 10, .setup = set_up_script};

static int audits;

static void arrive(ebb_lp *lp)
{
    const double own = ebb_uniform(lp);
    for (int i = 0; i < audits; i++) {
        ebb_use_stream(lp, i % 2 ? 2 : UINT64_MAX);
        ebb_tally(lp, "audit", ebb_uniform(lp));
    }
    ebb_use_stream(lp, 1);
    const double arrival = ebb_uniform(lp);
    ebb_tally(lp, "own", own);
    ebb_tally(lp, "arrival", arrival);
    ebb_tally(lp, "product", (own - 0.5) * (arrival - 0.5));
}

static void draw_plainly(ebb_lp *lp)
{
    ebb_tally(lp, "own", ebb_uniform(lp));
}

TEST(a_stream_is_untouched_by_draws_from_the_others)
{
    script = draw_plainly;
    sim_run(&SCRIPT, 1, 0, "end=10000");
    const double own = result("own", "sum");
    script = arrive;
    sim_run(&SCRIPT, 1, 0, "end=10000");
    const double arrivals = result("arrival", "sum");
    EXPECT_NEAR(result("product", "mean"), 0, 4.0 / 12 / 100);
    audits = 3;
    sim_run(&SCRIPT, 1, 0, "end=10000");
    ck_assert(result("own", "sum") == own && result("arrival", "sum") == arrivals);
    sim_run(&SCRIPT, 1, 0, "end=10000 seed=2");
    ck_assert(result("arrival", "sum") != arrivals);
}
END_TEST

static void tally_awkward_values(ebb_lp *lp)
{
    const double step = ebb_now(lp);
    ebb_tally(lp, "offset", 1e15 + step);
    ebb_tally(lp, "huge", step * 0x1p1020);
    ebb_tally(lp, "tiny", step * -0x1p-1000);
    ebb_tally(lp, "constant", 0.1);
    ebb_tally(lp, "endless", step == 3 ? INFINITY : 1);
    if (step == 0)
        ebb_tally(lp, "single", 1);
}

TEST(a_deviation_loses_nothing_to_cancellation_or_overflow)
{
    script = tally_awkward_values;
    sim_run(&SCRIPT, 1, 0, "end=10");
    const double expected = sqrt(10.0 * 11 / 12); /* of 0 .. 9 */
    EXPECT_NEAR(result("offset", "stddev"), expected, 1e-15);
    EXPECT_NEAR(result("huge", "stddev") / 0x1p1020, expected, 1e-15);
    EXPECT_NEAR(result("tiny", "stddev") / 0x1p-1000, expected, 1e-15);
    EXPECT_NEAR(result("constant", "stddev"), 0, 0);
    ck_assert_str_eq(json_value(strstr(sim_run_last_report(), "\"endless\""), "stddev"), "null");
    ck_assert_str_eq(json_value(strstr(sim_run_last_report(), "\"single\""), "stddev"), "null");
}
END_TEST

static void say(ebb_lp *lp)
{
    ebb_printf(lp, "%d", audits % 2);
    ebb_tally(lp, "said", audits >= 2);
}

TEST(equal_digests_do_not_hide_other_text_or_results)
{
    script = say;
    const char *seen[3];
    const uint64_t digest = sim_run(&SCRIPT, 1, 0, "output=/dev/null").digest;
    for (audits = 0; audits < 3; audits++) {
        ck_assert_uint_eq(sim_run(&SCRIPT, 1, 0, "output=/dev/null").digest, digest);
        seen[audits] = json_value(sim_run_last_report(), "results_digest");
    }
    ck_assert(strcmp(seen[0], seen[1]) != 0 && strcmp(seen[0], seen[2]) != 0);
}
END_TEST

static void keep_own_histogram(ebb_lp *lp)
{
    char name[32];
    snprintf(name, sizeof name, "wait.%d", (int)ebb_self(lp));
    ebb_histogram(lp, name, ebb_exponential(lp, 1));
}

TEST(histograms_take_what_their_bins_need_and_count_against_the_cap)
{
    script = keep_own_histogram;
    actors = 2000;
    ck_assert_int_eq(sim_run(&SCRIPT, 1, 0, "memory=3M").status, EBB_OK);
    const struct sim_result short_of_memory = sim_run(&SCRIPT, 1, 0, "memory=3M end=500");
    EXPECT_CONTAINS(short_of_memory.error, "and its tallies and levels");
}
END_TEST

static void drain(ebb_lp *lp, void *state, void *message)
{
    (void)state, (void)message;
    ebb_level(lp, "stock", ebb_now(lp) == 0 ? 4 : 1);
    if (ebb_now(lp) == 0)
        ebb_send(lp, 0, 2.5, NULL, 0);
}

static void set_up_drain(ebb_sim *sim)
{
    ebb_add_lps(sim, &(ebb_lp_type){"tank", 0, start_script, drain, .flat = true}, 1);
}

TEST_EACH(a_series_shows_the_last_change_of_a_run_that_has_no_events_left, 2)
{
    const ebb_model model = {EBB_INTERFACE, "drain", .setup = set_up_drain};
    sim_run(&model, 1 + _i, 0, "series=%s", scratch_path("series"));
    ck_assert_str_eq(scratch_read("series"), "time,stock\n0,4\n1,4\n2,4\n3,1\n");
    EXPECT_NEAR(result("stock", "mean"), 4, 0);
}
END_TEST

TEST(a_series_of_no_levels_draws_one_warning)
{
    const struct outcome outcome = shell("$mpi 2 $ebb phold --lps=4 --end=2 --series=s.csv");
    ck_assert_int_eq(outcome.status, 0);
    ck_assert_int_eq(count_occurrences(outcome.err, "the model never called ebb_level"), 1);
    ck_assert_str_eq(shell("$ebb sirs --agents=9 --end=2 --series=s.csv").err, "");
}
END_TEST

static void err(ebb_lp *lp)
{
    ebb_level(lp, audits == 0 ? "" : "queue", audits == 1 ? INFINITY : 1);
    ebb_tally(lp, audits == 2 ? "queue" : "wait", 1);
}

TEST_EACH(a_wrong_level_is_named, 4)
{
    static const char *const errors[] = {"a level needs a name", "must be finite",
                                         "'queue' names both a tally and a level",
                                         "raise --series-every"};
    script = err;
    audits = _i;
    const struct sim_result got =
        sim_run(&SCRIPT, 2, 0, "series=/dev/null series-every=%s", _i == 3 ? "1e-9" : "1");
    ck_assert_int_eq(got.status, EBB_FAILED);
    EXPECT_CONTAINS(got.error, errors[_i]);
}
END_TEST
