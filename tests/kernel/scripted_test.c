/* Small models, each scripted to reach one corner of the kernel. */
#include "support/sim_run.h"

enum { LPS = 10 };

static ebb_lp_type scripted_type;
static double scripted_lookahead;

static void set_up_script(ebb_sim *sim)
{
    ebb_add_lps(sim, &scripted_type, LPS);
    ebb_set_lookahead(sim, scripted_lookahead);
}

static const ebb_model SCRIPT = {EBB_INTERFACE, .name = "script", .setup = set_up_script};

static void start_at_zero(ebb_lp *lp, void *state)
{
    (void)state;
    if (ebb_self(lp) == 0)
        ebb_send(lp, 0, 1, &(int){0}, sizeof(int));
}

static int chain_length, links_committed;

static void pass_on_at_once(ebb_lp *lp, void *state, void *message)
{
    (void)state;
    const int link = *(int *)message + 1;
    if (link != chain_length)
        ebb_send(lp, ebb_below(lp, LPS), link % 2 ? 0 : 1e-300, &link, sizeof link);
}

static void count_link(ebb_lp *lp, void *state, void *message)
{
    (void)lp, (void)state, (void)message;
    links_committed++;
}

TEST(a_long_zero_delay_chain_commits_as_it_goes)
{
    scripted_type =
        (ebb_lp_type){.init = start_at_zero, .forward = pass_on_at_once, .commit = count_link};
    chain_length = 30000;
    const struct sim_result expected = sim_run(&SCRIPT, 1, 0, "end=5");
    const struct sim_result got = sim_run(&SCRIPT, 3, 1, "end=5 chaos=1 memory=128K");
    EXPECT_SAME_HISTORY(got, expected);
    ck_assert_int_eq(links_committed, 2 * chain_length);
    ck_assert_int_eq(got.stop, STOP_EMPTY);
    ck_assert(got.time == 1);
}

TEST(an_endless_zero_delay_chain_fails_the_run)
{
    scripted_type = (ebb_lp_type){.init = start_at_zero, .forward = pass_on_at_once};
    chain_length = -1;
    const struct sim_result got = sim_run(&SCRIPT, 1, 0, "end=5");
    ck_assert_int_eq(got.status, EBB_FAILED);
    EXPECT_CONTAINS(got.error, "at time 1: a chain of zero-delay events");
}

TEST(a_run_that_is_told_to_stop_does_not_wait_for_an_endless_chain)
{
    scripted_type = (ebb_lp_type){.init = start_at_zero, .forward = pass_on_at_once};
    chain_length = -1;
    EXPECT_CONTAINS(sim_run(&SCRIPT, 3, 1, "wall-time=0").error, "time has stood at 1 for ");
}

static void send_numbered(ebb_lp *lp, void *state)
{
    (void)state;
    for (int i = 0; i < 50; i++)
        ebb_send(lp, 7, 2, (int[]){(int)ebb_self(lp), i}, 2 * sizeof(int));
}

static void expect_in_order(ebb_lp *lp, void *state, void *message)
{
    const int *from_and_number = message;
    if (((int *)state)[from_and_number[0]]++ != from_and_number[1])
        ebb_fail(lp, "two sends of one LP swapped places");
}

static void unexpect(ebb_lp *lp, void *state, void *message)
{
    (void)lp;
    ((int *)state)[*(int *)message]--;
}

static int finished[LPS];

static void note_finish(ebb_lp *lp, void *state)
{
    (void)state;
    finished[ebb_self(lp)] += (int)ebb_now(lp);
}

TEST_EACH(every_lp_exists_once_and_gets_one_senders_ties_in_order, 3)
{
    scripted_type = (ebb_lp_type){"sink",          LPS * sizeof(int), send_numbered,
                                  expect_in_order, unexpect,          .finish = note_finish};
    const struct sim_result got = sim_run(&SCRIPT, (int[]){1, 3, 13}[_i], 1, "chaos=4");
    ck_assert_msg(got.status == EBB_OK, "%s", got.error);
    ck_assert_int_eq(got.counts.committed, 500);
    for (int id = 0; id < LPS; id++)
        ck_assert_int_eq(finished[id], 2);
}

TEST(finish_sees_the_end_time_if_events_lie_beyond_it)
{
    scripted_type =
        (ebb_lp_type){.init = send_numbered, .forward = count_link, .finish = note_finish};
    const struct sim_result got = sim_run(&SCRIPT, 2, 1, "end=1");
    ck_assert_int_eq(got.stop, STOP_END);
    ck_assert_int_eq(got.counts.committed, 0);
    ck_assert_int_eq(finished[9], 1);
}

/* LP 0 unlocks LP 9 just before LP 9 needs it, so LP 9 fails whenever it runs ahead. */
static int impossible_states;

static void start_pool(ebb_lp *lp, void *state)
{
    (void)state;
    for (int i = 1; i <= 20 && (ebb_self(lp) == 0 || ebb_self(lp) == 9); i++)
        ebb_send(lp, ebb_self(lp), ebb_self(lp) ? i + 0.5 : i, &(int){-1}, sizeof(int));
}

static void unlock_or_use(ebb_lp *lp, void *state, void *message)
{
    *(int *)state += *(int *)message;
    if (ebb_self(lp) == 0) {
        ebb_send(lp, 9, 0.25, &(int){1}, sizeof(int));
    } else if (*(int *)state < 0) {
        impossible_states++;
        ebb_fail(lp, "used before it was unlocked");
        ebb_send(lp, 99, -1, NULL, 0);
    }
}

static void undo_unlock_or_use(ebb_lp *lp, void *state, void *message)
{
    (void)lp;
    *(int *)state -= *(int *)message;
}

TEST(an_error_that_is_undone_is_forgotten)
{
    scripted_type = (ebb_lp_type){"lock", sizeof(int), start_pool, unlock_or_use,
                                  .reverse = undo_unlock_or_use};
    const struct sim_result expected = sim_run(&SCRIPT, 1, 0, "end=50");
    ck_assert_int_eq(impossible_states, 0);
    for (uint64_t seed = 0; seed < 20; seed++) {
        const struct sim_result got =
            sim_run(&SCRIPT, 2, seed, "end=50 %s", sim_run_random_knobs(seed));
        EXPECT_SAME_HISTORY(got, expected);
    }
    ck_assert_int_gt(impossible_states, 20);
}

static const struct mistake {
    enum handler in;
    int to; /* -1 for the sender's neighbour */
    double delay;
    size_t size;
    const char *complaint;
} MISTAKES[] = {
    {HANDLER_FORWARD, 4, -0.5, 0, "sent to LP 4 with delay -0.5; a delay must be zero or more"},
    {HANDLER_FORWARD, 4, NAN, 0, "with delay nan; a delay must be"},
    {HANDLER_FORWARD, LPS, 1, 0, "sent to LP 10, but the ids run from 0 to 9"},
    {HANDLER_FORWARD, -1, 0.25, 0, "with delay 0.25, below the lookahead of 0.5"},
    {HANDLER_FORWARD, 4, 1, SIZE_MAX, "bytes; the limit is 1073741824"},
    {HANDLER_FORWARD, 4, 1, 8, "from a NULL pointer"},
    {HANDLER_VISIT, 4, -1, 0, "careless LP 0 at time 0: sent to LP 4 with delay -1"},
    {HANDLER_COMMIT, 4, 1, 0, "ebb_send cannot be called from a commit handler"},
    {HANDLER_FINISH, 4, 1, 0, "LP 0 at time 9: ebb_send cannot be called from a finish handler"},
};
static const struct mistake *mistake;

/* Many LPs err, so the run must pick the same one of them every time. */
static void err_in(ebb_lp *lp, enum handler handler)
{
    const ebb_id to = mistake->to < 0 ? (ebb_self(lp) + 1) % LPS : (ebb_id)mistake->to;
    if (mistake->in == handler && (handler == HANDLER_VISIT || ebb_now(lp) > 3))
        ebb_send(lp, to, mistake->delay, NULL, mistake->size);
}

static void careless_init(ebb_lp *lp, void *state)
{
    (void)state;
    ebb_send(lp, ebb_self(lp), 0, NULL, 0); /* the lookahead does not bind this */
    err_in(lp, HANDLER_VISIT);
}

static void careless_forward(ebb_lp *lp, void *state, void *message)
{
    (void)state, (void)message;
    ebb_send(lp, ebb_below(lp, LPS), 1, NULL, 0);
    err_in(lp, HANDLER_FORWARD);
}

static void careless_commit(ebb_lp *lp, void *state, void *message)
{
    (void)state, (void)message;
    err_in(lp, HANDLER_COMMIT);
}

static void careless_finish(ebb_lp *lp, void *state)
{
    (void)state;
    err_in(lp, HANDLER_FINISH);
}

TEST_EACH(a_mistake_fails_the_run_with_the_same_words_everywhere, COUNT_OF(MISTAKES))
{
    mistake = &MISTAKES[_i];
    scripted_lookahead = 0.5;
    scripted_type = (ebb_lp_type){"careless",
                                  0,
                                  careless_init,
                                  careless_forward,
                                  NULL,
                                  careless_commit,
                                  .finish = careless_finish};
    const struct sim_result expected = sim_run(&SCRIPT, 1, 0, "end=9");
    ck_assert_int_eq(expected.status, EBB_FAILED);
    EXPECT_CONTAINS(expected.error, mistake->complaint);
    for (uint64_t seed = 0; seed < 24; seed++) {
        const struct sim_result got =
            sim_run(&SCRIPT, 2 + (int)(seed % 5), seed, "end=9 %s",
                    seed % 4 ? sim_run_random_knobs(seed) : "sync=conservative");
        EXPECT(got.status == EBB_FAILED && !strcmp(got.error, expected.error), "'%s' in %s",
               got.error, sim_run_last_settings());
    }
}

TEST(a_model_that_cannot_run_is_refused_before_it_starts)
{
    const struct sim_result no_forward = sim_run(&SCRIPT, 2, 1, "end=1");
    ck_assert_int_eq(no_forward.status, EBB_REFUSED);
    EXPECT_CONTAINS(no_forward.error, "no forward handler");
    EXPECT_CONTAINS(sim_run(&(ebb_model){EBB_INTERFACE, .name = "void"}, 2, 1, "end=1").error,
                    "added no LPs");
    scripted_type.forward = count_link;
    EXPECT_CONTAINS(sim_run(&SCRIPT, 2, 1, "sync=conservative").error, "needs a lookahead");
}

/* Another order for ties, as a layer over the kernel would set it: by a priority in the message. */
static int by_priority(const struct key *a, const struct key *b)
{
    return memcmp(a + 1, b + 1, 1);
}

static size_t priority_size(const struct key *key)
{
    (void)key;
    return 1;
}

static void send_with_priority(ebb_lp *lp, void *state, void *message)
{
    (void)state, (void)message;
    const unsigned char priority = (unsigned char)ebb_below(lp, 4);
    ebb_send(lp, ebb_below(lp, LPS), 1, &priority, 1);
}

static void start_priorities(ebb_lp *lp, void *state)
{
    for (int i = 0; i < 6; i++)
        send_with_priority(lp, state, NULL);
}

static void commit_by_priority(ebb_lp *lp, void *state, void *message)
{
    const double place = 10 * ebb_now(lp) + *(unsigned char *)message;
    if (place < *(double *)state)
        ebb_fail(lp, "a priority was ignored");
    *(double *)state = place;
}

static void reverse_nothing(ebb_lp *lp, void *state, void *message)
{
    (void)lp, (void)state, (void)message;
}

static void set_up_priorities(ebb_sim *sim)
{
    sim->run.pe.order.break_tie = by_priority;
    sim->run.pe.order.extra_size = priority_size;
    ebb_add_lps(sim,
                &(ebb_lp_type){"ranked", sizeof(double), start_priorities, send_with_priority,
                               reverse_nothing, .commit = commit_by_priority},
                LPS);
}

TEST(another_tie_order_reaches_the_queue_the_wire_and_gvt)
{
    const ebb_model model = {EBB_INTERFACE, .name = "priorities", .end = 20,
                             .setup = set_up_priorities};
    const struct sim_result expected = sim_run(&model, 1, 0, "seed=1");
    for (uint64_t seed = 0; seed < 20; seed++) {
        const struct sim_result got = sim_run(&model, 3, seed, "%s", sim_run_random_knobs(seed));
        EXPECT_SAME_HISTORY(got, expected);
    }
}
