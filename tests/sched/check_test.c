/* Deliberately wrong models, which check mode must catch, and right ones that it must not. */
#include "support/program.h"
#include "support/sim_run.h"

enum flaw {
    NONE,
    RARE_BRANCH,
    MESSAGE_LEFT,
    BLOCK_LEFT,
    SAVED_TOO_LATE,
    HIDDEN_STATE,
    HIDDEN_DELAY,
    HIDDEN_PAYLOAD,
    HIDDEN_TEXT,
    HIDDEN_DRAWS,
    HIDDEN_ALLOCATION,
    SHARED_CHANGED,
    REVERSE_SENDS,
    REVERSE_TALLIES,
    FREED_TWICE,
    OWN_ERROR
};

static const struct {
    enum flaw flaw;
    const char *finding;
} FLAWS[] = {
    {RARE_BRANCH, "the reverse handler did not undo the event: byte 8 of the state was 00, and "
                  "then 01. Undo that"},
    {MESSAGE_LEFT, "bytes 0 to 1 of the message were 00 00, and then 34 12"},
    {BLOCK_LEFT, "byte 3 of a block from ebb_alloc was 00, and then 07"},
    {SAVED_TOO_LATE, "byte 8 of the state"},
    {HIDDEN_STATE, "two results for one input: byte 8 of the state was 01, and then 02"},
    {HIDDEN_DELAY, "it made a send of 0 bytes to LP 1 with delay 1, and then a send of 0 bytes to "
                   "LP 1 with delay 2"},
    {HIDDEN_PAYLOAD, "byte 0 of a message sent"},
    {HIDDEN_TEXT, "it made the text '1', and then the text '2'"},
    {HIDDEN_DRAWS, "the number of its draws differs"},
    {HIDDEN_ALLOCATION, "the LP's allocations differ"},
    {SHARED_CHANGED, "changed the shared data"},
    {REVERSE_SENDS, "ebb_send cannot be called from a reverse handler"},
    {REVERSE_TALLIES, "ebb_tally cannot be called from a reverse handler"},
    {FREED_TWICE, "or has freed already"},
    {OWN_ERROR, "the model's own words"},
};

static enum flaw flaw;
static int hidden;

struct state {
    uint64_t events, rare;
    unsigned char *block;
};

static void init(ebb_lp *lp, void *memory)
{
    ((struct state *)memory)->block = ebb_alloc(lp, 16);
    ebb_send(lp, ebb_self(lp), 1, &(uint16_t){0}, sizeof(uint16_t));
}

static bool is_the_moment(const ebb_lp *lp)
{
    return ebb_self(lp) == 2 && ebb_now(lp) == 7;
}

static void go_wrong(ebb_lp *lp, struct state *state, uint16_t *message)
{
    hidden++;
    switch (flaw) {
    case RARE_BRANCH:
        state->rare++;
        break;
    case MESSAGE_LEFT:
        *message = 0x1234;
        break;
    case BLOCK_LEFT:
        state->block[3] = 7;
        break;
    case SAVED_TOO_LATE:
        state->rare = 5;
        EBB_SAVE(lp, state->rare);
        break;
    case HIDDEN_STATE:
        EBB_SAVE(lp, state->rare);
        state->rare = (uint64_t)hidden;
        break;
    case HIDDEN_DELAY:
        ebb_send(lp, 1, hidden, NULL, 0);
        break;
    case HIDDEN_PAYLOAD:
        ebb_send(lp, 1, 1, &hidden, sizeof hidden);
        break;
    case HIDDEN_TEXT:
        ebb_printf(lp, "%d\n", hidden);
        break;
    case HIDDEN_DRAWS:
        ebb_binomial(lp, (uint64_t)hidden, 0.5);
        break;
    case HIDDEN_ALLOCATION:
        ebb_alloc(lp, 100 * (size_t)hidden);
        break;
    case SHARED_CHANGED:
        ++*(int *)ebb_shared(lp);
        break;
    case FREED_TWICE:
        ebb_free(lp, state->block);
        ebb_free(lp, state->block);
        break;
    case OWN_ERROR:
        state->rare++;
        ebb_fail(lp, "the model's own words");
        break;
    default:
        break;
    }
}

static void forward(ebb_lp *lp, void *memory, void *message)
{
    ((struct state *)memory)->events++;
    ebb_send(lp, ebb_self(lp), 1, &(uint16_t){0}, sizeof(uint16_t));
    if (is_the_moment(lp))
        go_wrong(lp, memory, message);
}

static void reverse(ebb_lp *lp, void *memory, void *message)
{
    (void)message;
    ((struct state *)memory)->events--;
    if (is_the_moment(lp) && flaw == REVERSE_SENDS)
        ebb_send(lp, 0, 1, NULL, 0);
    if (is_the_moment(lp) && flaw == REVERSE_TALLIES)
        ebb_tally(lp, "x", -1);
}

static void setup(ebb_sim *sim)
{
    ebb_share(sim, sizeof(int));
    ebb_add_lps(
        sim, &(ebb_lp_type){"clock", sizeof(struct state), init, forward, .reverse = reverse}, 4);
}

static const ebb_model CLOCKS = {EBB_INTERFACE, "clocks", .end = 20, .setup = setup};

TEST_EACH(check_mode_names_the_lp_the_time_and_the_difference, COUNT_OF(FLAWS))
{
    ck_assert_int_eq(sim_run(&CLOCKS, 1, 0, "sync=check").status, EBB_OK);
    flaw = FLAWS[_i].flaw;
    for (int ranks = 1; ranks <= 3; ranks += 2) {
        hidden = 0;
        const struct sim_result got = sim_run(&CLOCKS, ranks, 0, "sync=check output=/dev/null");
        ck_assert_int_eq(got.status, EBB_FAILED);
        EXPECT_CONTAINS(got.error, "clock LP 2 at time 7: ");
        EXPECT_CONTAINS(got.error, FLAWS[_i].finding);
    }
}

TEST(padding_in_a_message_is_not_taken_for_a_flaw)
{
    scratch_write("padded.c",
                  "#include <ebb.h>\n"
                  "struct padded { char kind; double value; char last; };\n"
                  "static void send(ebb_lp *lp) { struct padded m[8]; m[0].kind = m[0].last = 1; "
                  "m[0].value = 2;\n"
                  "  ebb_send(lp, ebb_below(lp, 9), ebb_uniform(lp), m, sizeof m); }\n"
                  "static void init(ebb_lp *lp, void *s) { send(lp); }\n"
                  "static void forward(ebb_lp *lp, void *s, void *m) { ebb_tally(lp, \"t\", "
                  "ebb_normal(lp, 0, 1));\n"
                  "  ebb_printf(lp, \"%g\\n\", ebb_now(lp)); ebb_free(lp, ebb_alloc(lp, 9)); "
                  "ebb_send(lp, 0, 1e9, 0, 0); send(lp); }\n"
                  "static const ebb_lp_type type = {.init = init, .forward = forward};\n"
                  "static void setup(ebb_sim *sim) { ebb_add_lps(sim, &type, 9); }\n"
                  "EBB_MODEL(.name = \"padded\", .setup = setup);\n");
    build_plug_in("padded", "padded.c");
    EXPECT_CONTAINS(shell_ok("$ebb ./padded.so --sync=check --end=200 --output=out"), "passed");
}

/* It sets a timer with a message as large as the cap, and then withdraws it. */
static void set_large_timer(ebb_lp *lp, void *state, void *message)
{
    (void)state, (void)message;
    static const char large[1 << 20];
    if (ebb_now(lp) == 5)
        ebb_set_timer(lp, 0, 0, large, sizeof large);
    else if (ebb_now(lp) < 5)
        ebb_send(lp, 0, 1, NULL, 0);
    ebb_cancel_timer(lp, 0);
}

static void start_clock(ebb_lp *lp, void *state)
{
    (void)state;
    ebb_send(lp, 0, 1, NULL, 0);
}

static void set_up_large_timer(ebb_sim *sim)
{
    ebb_add_lps(sim, &(ebb_lp_type){"timer", 0, start_clock, .forward = set_large_timer}, 1);
}

TEST(check_mode_fits_where_the_sequential_run_does)
{
    const ebb_model model = {EBB_INTERFACE, "large", .setup = set_up_large_timer};
    const struct sim_result expected = sim_run(&model, 1, 0, "memory=1M");
    const struct sim_result got = sim_run(&model, 1, 0, "memory=1M sync=check");
    EXPECT_SAME_HISTORY(got, expected);
}
