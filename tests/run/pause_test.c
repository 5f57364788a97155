#include "support/sim_run.h"

enum { LPS = 12, PAUSES = 6 };

struct walker {
    int64_t arrivals;
    double latest;
};

struct shared {
    int pauses;
    double pace; /* changes in every pause */
};

/* By pause; every rank must see the same. */
static struct sighting {
    int64_t arrivals, lps;
    double sum;
} seen[PAUSES];

static void walk(ebb_lp *lp)
{
    const struct shared *shared = ebb_shared(lp);
    ebb_send(lp, ebb_below(lp, LPS), 1 + floor(ebb_exponential(lp, shared->pace)), &(double){0},
             sizeof(double));
}

static void init(ebb_lp *lp, void *state)
{
    (void)state;
    for (int i = 0; i < 4; i++)
        walk(lp);
}

static void swap_latest(struct walker *walker, double *message, double now)
{
    *message = walker->latest;
    walker->latest = now;
}

static void forward(ebb_lp *lp, void *state, void *message)
{
    swap_latest(state, message, ebb_now(lp));
    ((struct walker *)state)->arrivals++;
    walk(lp);
}

static void reverse(ebb_lp *lp, void *state, void *message)
{
    (void)lp;
    swap_latest(state, message, *(double *)message);
    ((struct walker *)state)->arrivals--;
}

struct census {
    int64_t counts[2];
    double terms[LPS];
};

static void look(ebb_lp *lp, void *state, void *context)
{
    const struct walker *walker = state;
    struct census *census = context;
    if (walker->latest >= ebb_now(lp))
        ebb_fail(lp, "an event at %g has run before the pause", walker->latest);
    census->counts[0] += walker->arrivals;
    census->terms[census->counts[1]++] = ldexp(ebb_normal(lp, 0, 1), (int)ebb_self(lp) * 5);
    if (ebb_self(lp) == 3)
        walk(lp);
}

static void on_pause(ebb_sim *sim, void *memory)
{
    struct shared *shared = memory;
    struct census census = {0};
    ebb_visit(sim, look, &census);
    const double sum = ebb_sum(sim, census.terms, (size_t)census.counts[1]);
    ebb_sum_integers(sim, census.counts, 2);

    struct sighting *known = &seen[shared->pauses++];
    if (!known->lps)
        *known = (struct sighting){census.counts[0], census.counts[1], sum};
    if (known->arrivals != census.counts[0] || census.counts[1] != LPS || known->sum != sum)
        ebb_refuse(sim, "pause %d saw something else", shared->pauses);
    shared->pace = 0.5 + 2 * ebb_uniform(ebb_stand_in(sim));
    if (shared->pauses < PAUSES)
        ebb_pause_at(sim, ebb_now(ebb_stand_in(sim)) + 5);
}

static void setup(ebb_sim *sim)
{
    ((struct shared *)ebb_share(sim, sizeof(struct shared)))->pace = 1;
    ebb_add_lps(sim,
                &(ebb_lp_type){"walker", sizeof(struct walker), init, forward, .reverse = reverse},
                LPS);
    ebb_set_lookahead(sim, 1);
    ebb_pause_at(sim, 5);
}

static const ebb_model WALKERS = {EBB_INTERFACE, .name = "walkers", .end = 40, .setup = setup,
                                  .pause = on_pause};

TEST(pauses_see_and_change_the_same_under_every_scheduler)
{
    const struct sim_result expected = sim_run(&WALKERS, 1, 0, "sync=sequential");
    ck_assert_int_eq(seen[PAUSES - 1].lps, LPS);
    uint64_t rolled_back = 0;
    for (uint64_t seed = 0; seed < 60; seed++) {
        const struct sim_result got =
            sim_run(&WALKERS, 1 + (int)(seed % 14), seed, "%s",
                    seed % 4 ? sim_run_random_knobs(seed) : "sync=conservative");
        EXPECT_SAME_HISTORY(got, expected);
        rolled_back += got.counts.rolled_back;
    }
    ck_assert_uint_gt(rolled_back, 0);
}

/* Also shows that sends past the end, and undoing them, leave no trace before it. */
TEST(the_history_up_to_a_time_does_not_depend_on_the_end)
{
    sim_run(&WALKERS, 1, 0, "end=1000");
    for (int pause = 0; pause < PAUSES; pause++) {
        const struct sim_result got = sim_run(&WALKERS, 3, 1, "end=%d chaos=1", 5 * (pause + 1));
        ck_assert_msg(got.status == EBB_OK, "%s", got.error);
        ck_assert_int_eq(got.counts.committed, seen[pause].arrivals);
    }
}

static void fail_on_one_rank(ebb_sim *sim, void *shared)
{
    (void)shared;
    if (sim->net->rank == 1) {
        ebb_refuse(sim, "the disk is gone");
        return;
    }
    ebb_sum(sim, &(double){1}, 1);
    ebb_sum_integers(sim, &(int64_t){1}, 1);
}

TEST(an_error_in_one_ranks_hook_ends_the_run_on_all)
{
    const struct sim_result got = sim_run(
        &(ebb_model){EBB_INTERFACE, .name = "failing", .setup = setup, .pause = fail_on_one_rank},
        4, 1, "end=9");
    ck_assert_int_eq(got.status, EBB_FAILED);
    ck_assert_str_eq(got.error, "the disk is gone");
}

static int pauses_seen;

static void ask_on_one_rank(ebb_sim *sim, void *shared)
{
    (void)shared;
    pauses_seen++;
    if (ebb_now(ebb_stand_in(sim)) == 5 && ebb_rank(sim))
        ebb_pause_at(sim, 5 + ebb_rank(sim));
    ebb_sum(sim, &(double){1}, 1);
}

TEST(a_pause_that_one_rank_asks_for_happens_on_all)
{
    const ebb_model model = {EBB_INTERFACE, "asking", .setup = setup, .pause = ask_on_one_rank};
    ck_assert_int_eq(sim_run(&model, 3, 1, "end=9").status, EBB_OK);
    ck_assert_int_eq(pauses_seen, 9); /* at 5, 6 and 7 */
}
