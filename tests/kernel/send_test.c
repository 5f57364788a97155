/* Exact times, priorities, and delays that rounding spoils. */
#include "support/program.h"
#include "support/sim_run.h"

enum { LPS = 8, END = 12, PRIORITIES = 256 };

static const int *choices; /* of priority */
static size_t choice_count;
/* What a sequential simulator would have pending. Only a run on one rank keeps it. */
static int (*pending)[PRIORITIES];
static int overtaken; /* events that ran before one that outranked their cause */

struct note {
    int priority, cause_priority, links_left;
    unsigned char padding[20];
};

static size_t size_of(const struct note *note)
{
    return offsetof(struct note, padding) + (size_t)(note->priority + 128) % sizeof note->padding;
}

static void post(ebb_lp *lp, double delay, int cause_priority, int links_left)
{
    const struct note note = {
        choices[ebb_below(lp, choice_count)], cause_priority, links_left, {0}};
    const ebb_id to = ebb_below(lp, LPS);
    ebb_set_priority(lp, note.priority);

    if (to == ebb_self(lp))
        ebb_set_timer(lp, (uint32_t)ebb_below(lp, 1 << 24), delay, &note, size_of(&note));
    else if (ebb_below(lp, 2))
        ebb_send(lp, to, delay, &note, size_of(&note));
    else
        ebb_send_at(lp, to, ebb_now(lp) + delay, &note, size_of(&note));
    if (pending)
        pending[(int)(ebb_now(lp) + delay)][note.priority + 128]++;
}

static void start_chains(ebb_lp *lp, void *state)
{
    (void)state;
    post(lp, 0, -128, 5);
    post(lp, 1, -128, 5);
}

static void check_against_pending(double now, const struct note *note)
{
    int *waiting = pending[(int)now];
    for (int priority = -128; priority < note->priority; priority++)
        EXPECT(!waiting[priority + 128], "%d ran before %d", note->priority, priority);
    waiting[note->priority + 128]--;
    overtaken += note->priority < note->cause_priority && waiting[note->cause_priority + 128];
}

static void extend_chain(ebb_lp *lp, void *state, void *message)
{
    const struct note *note = message;
    if (ebb_message_size(lp) != size_of(note))
        ebb_fail(lp, "a message of %zu bytes", ebb_message_size(lp));
    if (pending)
        check_against_pending(ebb_now(lp), note);
    ebb_printf(lp, "%d runs %d after %d\n", (int)ebb_self(lp), note->priority, ++*(int *)state);
    if (note->links_left == 5)
        post(lp, 1, -128, 5);
    for (uint64_t i = note->links_left ? ebb_below(lp, 3) : 0; i > 0; i--)
        post(lp, 0, note->priority, note->links_left - 1);
}

static void set_up_chains(ebb_sim *sim)
{
    /* A state so large that rollbacks coast forward. */
    ebb_add_lps(sim, &(ebb_lp_type){"link", 400, start_chains, extend_chain, .flat = true}, LPS);
}

static const ebb_model CHAINS = {EBB_INTERFACE, "chains", .end = END, .setup = set_up_chains};

TEST_EACH(the_lowest_pending_priority_always_runs_next, 3)
{
    static const int few[] = {0, 1}, many[] = {-128, -2, -1, 0, 1, 2, 3, 127};
    static int table[END + 1][PRIORITIES];
    choices = _i ? many : few;
    choice_count = _i ? COUNT_OF(many) : COUNT_OF(few);
    char options[300];
    snprintf(options, sizeof options, "seed=%d queue=%s output=%s", _i,
             _i == 2 ? "splay" : "tiered", scratch_path("out"));
    pending = table;
    const struct sim_result expected = sim_run(&CHAINS, 1, 0, "%s", options);
    pending = NULL;
    ck_assert_int_gt(overtaken, 50);

    const char *out = scratch_read("out");
    uint64_t rolled_back = 0;
    for (int seed = 0; seed < 12; seed++) {
        const char *knobs = seed == 0   ? "sync=check"
                            : seed == 1 ? "sync=racer threads=3"
                            : seed == 2 ? "sync=hybrid threads=2"
                                        : sim_run_random_knobs((uint64_t)seed);
        const struct sim_result got =
            sim_run(&CHAINS, seed == 1 ? 1 : 2 + seed % 5, (uint64_t)seed, "%s %s", options, knobs);
        EXPECT_SAME_HISTORY(got, expected);
        EXPECT(!strcmp(scratch_read("out"), out), "other output in %s", sim_run_last_settings());
        rolled_back += got.counts.rolled_back;
    }
    ck_assert_uint_gt(rolled_back, 0);

    sim_run(&CHAINS, 3, 0, "%s end=5 checkpoint=%s", options, scratch_path("saved"));
    const struct sim_result resumed =
        sim_run(&CHAINS, 2, 0, "resume=%s end=%d", scratch_path("saved"), END);
    EXPECT_SAME_HISTORY(resumed, expected);
}
END_TEST

static void (*script)(ebb_lp *lp, int step);
static double lookahead, group_lookahead;

static void start_script(ebb_lp *lp, void *state)
{
    (void)state;
    ebb_send(lp, ebb_self(lp), 0, &(int){0}, sizeof(int));
}

static void follow_script(ebb_lp *lp, void *state, void *message)
{
    (void)state;
    script(lp, *(int *)message);
}

static ebb_id pair_of(ebb_id lp, const void *shared)
{
    (void)shared;
    return lp / 2;
}

static void set_up_script(ebb_sim *sim)
{
    ebb_add_lps(sim, &(ebb_lp_type){"actor", 0, start_script, follow_script, .flat = true}, LPS);
    ebb_set_lookahead(sim, lookahead);
    if (group_lookahead > 0) {
        ebb_set_groups(sim, LPS / 2, pair_of);
        ebb_set_group_lookahead(sim, group_lookahead);
    }
}

static const ebb_model SCRIPT = {EBB_INTERFACE, "script", .end = 30, .setup = set_up_script};

static void fall_through_priorities(ebb_lp *lp, int step)
{
    ebb_printf(lp, "%d.%d ", (int)ebb_self(lp), step);
    ebb_set_priority(lp, -step - 1);
    if (step < 40)
        ebb_send(lp, ebb_self(lp), 0, &(int){step + 1}, sizeof step);
}

TEST(a_chain_of_falling_priorities_runs_unbroken)
{
    script = fall_through_priorities;
    ck_assert_int_eq(sim_run(&SCRIPT, 3, 0, "output=%s", scratch_path("out")).status, EBB_OK);
    for (int lp = 0; lp < LPS; lp++) {
        char chain[400] = "";
        for (int step = 0; step <= 40; step++)
            snprintf(strchr(chain, 0), 25, "%d.%d ", lp, step);
        EXPECT_CONTAINS(scratch_read("out"), chain);
    }
}
END_TEST

/* Two clocks whose ticks differ in their last bits, so that one lands just short of the other's
 * lookahead. */
static void tick(ebb_lp *lp, int step)
{
    const double tenths = step + 1;
    ebb_tally(lp, "off_time", ebb_now(lp) != step / 10.0 && ebb_now(lp) != step * 0.1);
    ebb_send_at(lp, ebb_below(lp, LPS), ebb_below(lp, 2) ? tenths / 10 : tenths * 0.1,
                &(int){step + 1}, sizeof step);
}

TEST_EACH(a_clock_of_tenths_keeps_a_lookahead_of_a_tenth, 2)
{
    script = tick;
    *(_i ? &group_lookahead : &lookahead) = 0.1;
    const struct sim_result expected = sim_run(&SCRIPT, 1, 0, "end=29.95");
    ck_assert_uint_eq(expected.counts.committed, 300 * LPS);
    EXPECT_NEAR(json_number(strstr(sim_run_last_report(), "off_time"), "max"), 0, 0);
    for (int seed = 0; seed < 10; seed++) {
        const char *knobs = seed < 3 ? "sync=conservative" : sim_run_random_knobs((uint64_t)seed);
        const struct sim_result got =
            sim_run(&SCRIPT, 2 + seed % 3, (uint64_t)seed, "end=29.95 %s", knobs);
        EXPECT_SAME_HISTORY(got, expected);
    }
}
END_TEST

static int mistake;

static void err(ebb_lp *lp, int step)
{
    const double times[] = {0.5, NAN, 1.0999999};
    if (!step)
        ebb_send(lp, ebb_self(lp), 1, &(int){1}, sizeof step);
    else if (mistake < 3)
        ebb_send_at(lp, (ebb_self(lp) + 1) % LPS, times[mistake], NULL, 0);
    else if (mistake == 3)
        ebb_send(lp, (ebb_self(lp) + 1) % LPS, nextafter(0.1, 0), NULL, 0);
    else
        ebb_set_priority(lp, 128);
}

TEST_EACH(a_wrong_time_or_priority_is_named, 5)
{
    static const char *const errors[] = {"for time 0.5; that time must be now or later",
                                         "must be now or later", "below the lookahead of 0.1",
                                         "use ebb_send_at", "a priority of 128"};
    script = err;
    mistake = _i;
    lookahead = 0.1;
    const struct sim_result got = sim_run(&SCRIPT, 2, 0, "seed=1");
    ck_assert_int_eq(got.status, EBB_FAILED);
    EXPECT_CONTAINS(got.error, errors[_i]);
}
END_TEST

TEST(a_delay_that_rounding_spoils_draws_one_warning)
{
    scratch_write("late.c",
                  "#include <ebb.h>\n"
                  "static void hop(ebb_lp *lp, void *state, void *message) {\n"
                  "    if (++*(int *)state < 50) ebb_send(lp, 1 - ebb_self(lp), 0.01, 0, 0); }\n"
                  "static void init(ebb_lp *lp, void *state) {\n"
                  "    ebb_send(lp, ebb_self(lp), *(const double *)ebb_shared(lp), 0, 0); }\n"
                  "static void setup(ebb_sim *sim) {\n"
                  "    *(double *)ebb_share(sim, 8) = ebb_real(sim, \"end\") / 2;\n"
                  "    ebb_add_lps(sim, &(ebb_lp_type){\"hopper\", 4, init, hop}, 2); }\n"
                  "EBB_MODEL(.name = \"late\", .setup = setup);\n");
    build_plug_in("late", "late.c");
    static const char *const runs[] = {"$ebb ./late.so --end=2e15", "$ebb ./late.so --end=2e13",
                                       "$ebb ./late.so --end=2e14 --sync=check",
                                       "$ebb ./late.so --end=2e14 --sync=racer --threads=2",
                                       "$mpi 2 $ebb ./late.so --end=2e15 --sync=optimistic"};
    for (size_t i = 0; i < COUNT_OF(runs); i++) {
        const struct outcome run = shell("%s", runs[i]);
        EXPECT(!run.status && count_occurrences(run.err, "a delay of 0.01 became") == 1, "%s: %s",
               runs[i], run.err);
    }
    ck_assert_str_eq(shell("$ebb ./late.so --end=2e9").err, "");
}
END_TEST
