/* Calls that a program or a model should not make get a message, and odd ones get one result. */
#include "driver/driver.h"
#include "support/program.h"
#include "support/sim_run.h"
#include "support/simulated_net.h"

static void ignore(ebb_lp *lp, void *state, void *message)
{
    (void)lp, (void)state, (void)message;
}

static void make_call(ebb_sim *sim, int call)
{
    size_t size;
    if (call == 0)
        ebb_sum(sim, &(double){1}, 1);
    else if (call == 1)
        ebb_sum_integers(sim, &(int64_t){1}, 1);
    else if (call == 2)
        free(ebb_gather(sim, "x", 1, &size));
    else
        ebb_visit(sim, ignore, NULL);
}

static const char *const CALLS[] = {"ebb_sum", "ebb_sum_integers", "ebb_gather", "ebb_visit"};

TEST_EACH(a_refused_simulation_takes_any_call, 3)
{
    const char *const wrong[] = {"--lsp=4", "--mean=0", "--resume=nowhere"};
    ebb_sim *sim = ebb_create(NULL, 2, (const char *[]){"phold", wrong[_i]}, NULL);
    ebb_lp *lp = ebb_stand_in(sim);
    ck_assert_int_eq(ebb_run_until(sim, 1), EBB_REFUSED);
    char *error = strdup(ebb_error(sim));
    for (int call = 0; call < 4; call++)
        make_call(sim, call);
    ebb_tally(lp, "draws", ebb_uniform(lp) + ebb_normal(lp, 0, 1));
    ebb_printf(lp, "%g\n", ebb_now(lp));
    ebb_send(lp, 0, 1, NULL, 0);
    ebb_stop(lp);
    ebb_pause_at(sim, 5);
    ebb_figure(sim, "one", 1);
    ebb_share(sim, 8);
    ck_assert_int_eq(ebb_mark(sim), -1);
    ck_assert_int_eq(ebb_rewind(sim, 0), EBB_REFUSED);
    ck_assert_int_eq(ebb_run(sim), EBB_REFUSED);
    ck_assert_str_eq(ebb_error(sim), error);
    free(error);
    ebb_destroy(sim);
}

static struct {
    int call, rank;
    enum { IN_PAUSE, IN_REPORT, IN_PROGRAM, BEFORE_DESTROY } place;
} slip;

static void slip_up(ebb_sim *sim, void *shared)
{
    (void)shared;
    if (ebb_rank(sim) == slip.rank)
        make_call(sim, slip.call);
}

static void set_up_idlers(ebb_sim *sim)
{
    ebb_add_lps(sim, &(ebb_lp_type){.forward = ignore}, 4);
    if (slip.place == IN_PAUSE)
        ebb_pause_at(sim, 5);
}

static void run_with_slip(struct transport *transport, void *context)
{
    (void)context;
    const ebb_model model = {EBB_INTERFACE, "slip", .setup = set_up_idlers, .pause = slip_up,
                             .report = slip.place == IN_REPORT ? slip_up : NULL};
    ebb_sim *sim =
        driver_open_together(&model, 1, (const char *[]){"--sync=optimistic"}, transport);
    ebb_run_until(sim, 1);
    if (slip.place == IN_PROGRAM)
        slip_up(sim, NULL);
    ebb_run(sim);
    if (slip.place == BEFORE_DESTROY)
        slip_up(sim, NULL);
    if (slip.place != BEFORE_DESTROY || ebb_rank(sim) == slip.rank) {
        ck_assert_int_eq(ebb_run(sim), EBB_FAILED);
        EXPECT_CONTAINS(ebb_error(sim), CALLS[slip.call]);
        EXPECT_CONTAINS(ebb_error(sim), "all ranks must make the same");
    }
    ebb_destroy(sim);
}

TEST_EACH(a_joint_call_of_one_rank_alone_fails_the_run, 4)
{
    slip.place = _i;
    for (slip.call = 0; slip.call < 4; slip.call++)
        for (slip.rank = 0; slip.rank < 3; slip.rank++)
            simulated_run(3, (uint64_t)slip.rank, run_with_slip, NULL);
}

static void call_from_handler(ebb_lp *lp, void *state, void *message)
{
    (void)state, (void)message;
    if (ebb_self(lp) == 2)
        make_call(*(ebb_sim *const *)ebb_shared(lp), slip.call);
}

static void wake(ebb_lp *lp, void *state)
{
    (void)state;
    ebb_send(lp, ebb_self(lp), 1 + ebb_uniform(lp), NULL, 0);
}

static void call_from_finish(ebb_lp *lp, void *state)
{
    call_from_handler(lp, state, NULL);
}

static ebb_lp_type caller;

static void set_up_callers(ebb_sim *sim)
{
    *(ebb_sim **)ebb_share(sim, sizeof(ebb_sim *)) = sim;
    ebb_add_lps(sim, &caller, 3);
    ebb_set_lookahead(sim, 0.1);
}

TEST_EACH(a_joint_call_from_a_handler_fails_the_run, 2)
{
    const ebb_model model = {EBB_INTERFACE, "callers", .end = 5, .setup = set_up_callers};
    const char *const ways[] = {"sync=sequential", "sync=optimistic", "sync=conservative",
                                "sync=racer threads=2"};
    caller = (ebb_lp_type){.init = wake,
                           .forward = _i ? ignore : call_from_handler,
                           .finish = _i ? call_from_finish : NULL};
    for (slip.call = 0; slip.call < 4; slip.call++)
        for (int way = 0; way < 4; way++)
            EXPECT_CONTAINS(sim_run(&model, way ? 2 : 1, 1, "%s", ways[way]).error,
                            "an LP's handler calls a sum");
}

static bool stops;

static void kick(ebb_lp *lp, void *state, void *delay)
{
    (void)state;
    ebb_send(lp, 1 - ebb_self(lp), *(double *)delay, NULL, 0);
}

static void kick_off(ebb_lp *lp, void *state)
{
    kick(lp, state, &(double){1});
}

static void count(ebb_lp *lp, void *state, void *message)
{
    (void)state, (void)message;
    ebb_tally(lp, "times", ebb_now(lp));
    if (stops)
        ebb_stop(lp);
}

static void set_up_pair(ebb_sim *sim)
{
    ebb_add_lps(sim, &(ebb_lp_type){.init = kick_off, .forward = count, .flat = true}, 2);
}

static const ebb_model PAIR = {EBB_INTERFACE, "pair", .end = 100, .setup = set_up_pair};

static void visit_after_end(struct transport *transport, void *sync)
{
    ebb_sim *sim = driver_open_together(&PAIR, 1, (const char *[]){sync}, transport);
    for (int again = 0; again < 2; again++) {
        ebb_run_until(sim, 100);
        ebb_visit(sim, kick, &(double){stops ? 0 : 1});
    }
    EXPECT(ebb_run(sim) == EBB_OK, "%s", ebb_error(sim));
    EXPECT_NEAR(ebb_result(sim, "times", "count"), 6, 0);
    EXPECT_NEAR(ebb_result(sim, "times", "sum"), stops ? 6 : 12, 0);
    ebb_destroy(sim);
}

TEST_EACH(a_visit_after_the_last_event_starts_the_run_again, 2)
{
    stops = _i;
    simulated_run(1, 0, visit_after_end, "--sync=sequential");
    simulated_run(1, 0, visit_after_end, "--sync=check");
    for (int ranks = 1; ranks <= 3; ranks++)
        simulated_run(ranks, 1, visit_after_end, "--sync=optimistic");
}

TEST(a_report_outlasts_a_rewind)
{
    ebb_sim *sim = ebb_create(&PAIR, 0, NULL, NULL);
    const int mark = ebb_mark(sim);
    ebb_run(sim);
    const char *first = ebb_report(sim);
    char *copy = strdup(first);
    ebb_rewind(sim, mark);
    ebb_visit(sim, kick, &(double){2});
    ebb_run(sim);
    ck_assert_str_ne(json_value(ebb_report(sim), "digest"), json_value(copy, "digest"));
    ck_assert_str_eq(first, copy);
    free(copy);
    ebb_destroy(sim);
}

TEST(ranks_that_give_different_figures_draw_a_warning)
{
    scratch_write("m.c", "#include <ebb.h>\n#include <math.h>\n"
                         "static void forward(ebb_lp *lp, void *state, void *message) {}\n"
                         "static void setup(ebb_sim *sim)\n"
                         "{ ebb_add_lps(sim, &(ebb_lp_type){.forward = forward}, 2); }\n"
                         "static void report(ebb_sim *sim, void *shared)\n"
                         "{ ebb_figure(sim, \"alike\", NAN);\n"
                         "  ebb_figure(sim, \"own\", ebb_rank(sim)); }\n"
                         "EBB_MODEL(.name = \"m\", .setup = setup, .report = report);\n");
    build_plug_in("m", "m.c");
    const struct outcome got = shell("$mpi 2 $ebb ./m.so --sync=optimistic");
    ck_assert_int_eq(got.status, 0);
    EXPECT_CONTAINS(got.err, "warning: the figure 'own' is 1 on rank 1, but 0 on rank 0");
}
