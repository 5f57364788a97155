/* A model made to be hard on a kernel: ties, zero-delay chains, fan-out, messages and states of
 * many sizes, and sends that depend on all that an LP has seen, so any slip changes the digest. */
#include <ebb.h>

enum { LARGEST_USUAL = 300 };
static const uint64_t ODD = 0x9e3779b97f4a7c15U, INVERSE = 0xf1de83e19937733dU;

struct config {
    ebb_id lps;
    double lookahead;
    bool whole_times;
    size_t huge;
    unsigned char bytes[]; /* messages are cut from these */
};

struct state {
    uint64_t seen;
    uint64_t executed, committed;
    double last_commit;
};

static const ebb_option options[] = {
    {"lps", EBB_INTEGER, "23", "LPs in all", .min = 1},
    {"lookahead", EBB_REAL, "0", "the least delay to another LP", .min = 0},
    {"whole-times", EBB_FLAG, "true", "delays are whole numbers", .min = 0},
    {"reverse", EBB_FLAG, "true", "undo with the reverse handler", .min = 0},
    {"huge", EBB_BYTES, "9000", "the size of the occasional huge message", .min = LARGEST_USUAL},
    {0},
};

static uint64_t fingerprint(const unsigned char *bytes, size_t size)
{
    uint64_t sum = size;
    for (size_t i = 0; i < size; i += 1 + i / 512)
        sum = sum * 31 + bytes[i];
    return size ? sum + bytes[size - 1] : sum;
}

static void send_one(ebb_lp *lp, const struct state *state, bool far)
{
    const struct config *config = ebb_shared(lp);
    const ebb_id to =
        ebb_below(lp, 3) ? (state->seen + ebb_below(lp, 5)) % config->lps : ebb_self(lp);
    double delay = config->whole_times ? (double)ebb_below(lp, 3)
                                       : (double)ebb_below(lp, 3) * ebb_exponential(lp, 1);
    delay += (to == ebb_self(lp) ? 0 : config->lookahead) + (far ? 1e6 : 0);
    const size_t size =
        ebb_below(lp, 200) ? ebb_below(lp, 1 + ebb_below(lp, LARGEST_USUAL)) : config->huge;
    ebb_send(lp, to, delay, config->bytes + state->seen % 256, size);
}

static void init(ebb_lp *lp, void *state)
{
    send_one(lp, state, false);
    send_one(lp, state, false);
}

static void forward(ebb_lp *lp, void *memory, void *message)
{
    struct state *state = memory;
    const size_t size = ebb_message_size(lp);
    state->seen = (state->seen + fingerprint(message, size)) * ODD;
    state->executed++;
    if ((uintptr_t)message % 16 || (uintptr_t)memory % 16)
        ebb_fail(lp, "a message or a state is not aligned");

    /* Mostly one send, and as many deaths as births. */
    const uint64_t fate = ebb_below(lp, 32);
    for (int i = fate == 0 ? 3 : fate < 3 ? 0 : 1; i > 0; i--)
        send_one(lp, state, false);
    if (fate == 3)
        send_one(lp, state, true);
}

static void reverse(ebb_lp *lp, void *memory, void *message)
{
    struct state *state = memory;
    state->seen = state->seen * INVERSE - fingerprint(message, ebb_message_size(lp));
    state->executed--;
    (void)ebb_uniform(lp); /* the kernel must undo even this */
}

static void commit(ebb_lp *lp, void *memory, void *message)
{
    (void)message;
    struct state *state = memory;
    if (ebb_now(lp) < state->last_commit)
        ebb_fail(lp, "committed out of order");
    state->last_commit = ebb_now(lp);
    state->committed++;
    (void)ebb_uniform(lp); /* must not disturb the LP's own stream */
}

static void finish(ebb_lp *lp, void *memory)
{
    const struct state *state = memory;
    if (state->committed != state->executed)
        ebb_fail(lp, "%d events stand, but %d were committed", (int)state->executed,
                 (int)state->committed);
}

static void setup(ebb_sim *sim)
{
    const size_t huge = (size_t)ebb_integer(sim, "huge");
    struct config *config = ebb_share(sim, sizeof *config + huge + 256);
    config->lps = (ebb_id)ebb_integer(sim, "lps");
    config->lookahead = ebb_real(sim, "lookahead");
    config->whole_times = ebb_integer(sim, "whole-times");
    config->huge = huge;
    for (size_t i = 0; i < huge + 256; i++)
        config->bytes[i] = (unsigned char)(i * ODD >> 56);

    ebb_lp_type type = {"small", sizeof(struct state), init, forward, reverse, commit,
                        finish,  .flat = true};
    if (!ebb_integer(sim, "reverse"))
        type.reverse = NULL;
    ebb_add_lps(sim, &type, config->lps / 2);
    type.name = "large";
    type.state_size += 100;
    ebb_add_lps(sim, &type, config->lps - config->lps / 2);
    ebb_set_lookahead(sim, config->lookahead);
}

EBB_MODEL(.name = "tangle", .summary = "A hard case for the kernel", .options = options, .end = 30,
          .setup = setup);
