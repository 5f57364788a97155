/* What one rank alone does, early or unasked, changes nothing for the run. */
#include "support/program.h"
#include "support/sim_run.h"

static void step(ebb_lp *lp, void *state)
{
    (void)state;
    ebb_send(lp, ebb_self(lp), 25, NULL, 0);
}

static void step_again(ebb_lp *lp, void *state, void *message)
{
    (void)message;
    step(lp, state);
}

/* The ranks share out 97 times, which are asked for out of order, and some twice. */
static void set_up_lone_pauses(ebb_sim *sim)
{
    ebb_add_lps(sim, &(ebb_lp_type){.init = step, .forward = step_again, .flat = true}, 2);
    for (int i = ebb_ranks(sim) - 1 - ebb_rank(sim); i < 120; i += ebb_ranks(sim))
        ebb_pause_at(sim, i * 37 % 97);
}

static void print_time(ebb_sim *sim, void *shared)
{
    (void)shared;
    ebb_printf(ebb_stand_in(sim), "%g\n", ebb_now(ebb_stand_in(sim)));
}

TEST(pauses_that_one_rank_asks_for_outlast_checkpoints)
{
    const ebb_model model = {EBB_INTERFACE, "lone", .setup = set_up_lone_pauses,
                             .pause = print_time};
    const char *folder = scratch_path("saved"), *expected = shell_ok("seq 0 96");
    for (int ranks = 1; ranks <= 4; ranks++) {
        shell_ok("rm -rf saved");
        sim_run(&model, ranks, 1, "end=20.5 output=%s checkpoint=%s checkpoint-every=7",
                scratch_path("out"), folder);
        ck_assert_str_eq(sim_run(&model, 5 - ranks, 2, "end=200 resume=%s", folder).error, "");
        ck_assert_str_eq(scratch_read("out"), expected);
    }
}

/* LP 0 holds 600K until time 1.5. At time 2, which is safe from the start, LP 1 sends it `flood`.
 */
static int flood;

static void start_overlap(ebb_lp *lp, void *state)
{
    *(void **)state = ebb_self(lp) ? NULL : ebb_alloc(lp, 600 << 10);
    ebb_send(lp, ebb_self(lp), ebb_self(lp) ? 2 : 1e-5, NULL, 0);
}

static void overlap(ebb_lp *lp, void *state, void *message)
{
    (void)message;
    static const char bytes[10 << 10];
    if (ebb_message_size(lp))
        return;
    for (int i = 0; ebb_self(lp) && i < flood; i++)
        ebb_send(lp, 0, 10, bytes, sizeof bytes);
    if (!ebb_self(lp) && ebb_now(lp) < 1.5)
        ebb_send(lp, 0, 1e-5, NULL, 0);
    else
        ebb_free(lp, *(void **)state);
}

static void set_up_overlap(ebb_sim *sim)
{
    ebb_add_lps(sim, &(ebb_lp_type){"t", sizeof(void *), start_overlap, .forward = overlap}, 2);
    ebb_set_lookahead(sim, 10);
}

TEST_EACH(safe_sends_ahead_of_gvt_fit_where_the_sequential_run_fits, 2)
{
    const ebb_model model = {EBB_INTERFACE, "overlap", .end = 20, .setup = set_up_overlap};
    const char *sync = _i ? "optimistic" : "conservative";
    flood = 60;
    const struct sim_result expected = sim_run(&model, 1, 0, "memory=1M");
    const struct sim_result got = sim_run(&model, 2, 1, "memory=1M sync=%s", sync);
    EXPECT_SAME_HISTORY(got, expected);
    ck_assert_uint_gt(got.most_memory, 1 << 20);
    flood = 120;
    EXPECT_CONTAINS(sim_run(&model, 1, 0, "memory=1M").error, "out of memory");
    EXPECT_CONTAINS(sim_run(&model, 2, 1, "memory=1M sync=%s", sync).error, "out of memory");
}

/* Hops and moved timers leave history and dead events behind. A visit then takes `hoard` bytes. */
static size_t hoard;

static void hop(ebb_lp *lp, void *state)
{
    (void)state;
    ebb_send(lp, ebb_below(lp, 400), ebb_exponential(lp, 1), NULL, 0);
}

static void hop_again(ebb_lp *lp, void *state, void *message)
{
    (void)message;
    hop(lp, state);
    ebb_set_timer(lp, 0, 1e5, NULL, 0);
}

static void take_hoard(ebb_lp *lp, void *state, void *context)
{
    (void)state, (void)context;
    if (ebb_self(lp) == 0)
        ebb_free(lp, ebb_alloc(lp, hoard));
}

static void visit_all(ebb_sim *sim, void *shared)
{
    (void)shared;
    ebb_visit(sim, take_hoard, NULL);
}

static void finish_with_hoard(ebb_lp *lp, void *state)
{
    take_hoard(lp, state, NULL);
}

static bool in_finish;

static void set_up_hoppers(ebb_sim *sim)
{
    ebb_add_lps(
        sim,
        &(ebb_lp_type){"t", 64, hop, hop_again, .finish = in_finish ? finish_with_hoard : NULL},
        400);
    if (!in_finish)
        ebb_pause_at(sim, 20);
}

TEST_EACH(a_visit_fits_where_it_fits_sequentially, 2)
{
    in_finish = _i;
    const ebb_model model = {EBB_INTERFACE, "hoard", .end = 21, .setup = set_up_hoppers,
                             .pause = visit_all};
    struct sim_result expected;
    for (hoard = 1 << 20; (expected = sim_run(&model, 1, 0, "memory=1M")).status;)
        hoard -= 8 << 10;
    ck_assert_uint_lt(hoard, 1 << 20);
    for (int ranks = 1; ranks <= 3; ranks++) {
        const struct sim_result got =
            sim_run(&model, ranks, 1, "memory=1M sync=optimistic nkp=400");
        EXPECT_SAME_HISTORY(got, expected);
    }
}

/* A rank visits its LPs in slices, and takes in events between them. */
enum { HALF = 70000, LETTERS = 12, LETTER_BYTES = 64 << 10 };

static void hold_letters(ebb_lp *lp, void *state)
{
    if (ebb_self(lp) == HALF - 1)
        *(void **)state = ebb_alloc(lp, (size_t)LETTERS * LETTER_BYTES);
}

static void free_then_send(ebb_lp *lp, void *state, void *context)
{
    static const char letter[LETTER_BYTES];
    if (ebb_self(lp) == HALF - 2)
        ebb_free(lp, ebb_alloc(lp, 16));
    ebb_free(lp, *(void **)state);
    for (int i = 0; ebb_self(lp) == HALF && i < LETTERS; i++)
        ebb_send(lp, 0, 1, letter, sizeof letter);
    (void)context;
}

static void visit_holders(ebb_sim *sim, void *shared)
{
    (void)shared;
    ebb_visit(sim, free_then_send, NULL);
}

static void read_letter(ebb_lp *lp, void *state, void *message)
{
    (void)lp, (void)state, (void)message;
}

static void set_up_holders(ebb_sim *sim)
{
    ebb_add_lps(sim, &(ebb_lp_type){"t", sizeof(void *), hold_letters, .forward = read_letter},
                (ebb_id)2 * HALF);
    ebb_pause_at(sim, 1);
}

TEST(sends_from_later_in_a_visit_fit_where_the_sequential_run_fits)
{
    const ebb_model model = {EBB_INTERFACE, "holders", .end = 3, .setup = set_up_holders,
                             .pause = visit_holders};
    const struct sim_result expected = sim_run(&model, 1, 0, "memory=1M");
    const struct sim_result got = sim_run(&model, 2, 1, "memory=1M sync=optimistic nkp=1");
    EXPECT_SAME_HISTORY(got, expected);
    ck_assert_uint_eq(got.counts.committed, LETTERS);
}
