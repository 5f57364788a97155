/* PHOLD with a state, to measure what each kind of undo costs. It declares no lookahead, so that
 * every event of a parallel run is speculative. docs/performance.md has the command. */
#include <ebb.h>

struct config {
    ebb_id lps;
    size_t words;
};

static const ebb_option options[] = {
    {"lps", EBB_INTEGER, "16384", "LPs in all", .min = 1},
    {"state", EBB_BYTES, "64", "the size of each", .min = 8},
    {"undo", EBB_CHOICE, "reverse", "how", .choices = "reverse|kernel"},
    {0},
};

static void pass_on(ebb_lp *lp)
{
    const struct config *config = ebb_shared(lp);
    const ebb_id to = ebb_below(lp, 4) ? ebb_self(lp) : ebb_below(lp, config->lps);
    ebb_send(lp, to, 0.1 + ebb_exponential(lp, 0.9), &(uint64_t){ebb_below(lp, config->words)},
             sizeof(uint64_t));
}

static void init(ebb_lp *lp, void *state)
{
    (void)state;
    for (int i = 0; i < 4; i++)
        pass_on(lp);
}

static void forward(ebb_lp *lp, void *state, void *message)
{
    ((uint64_t *)state)[*(uint64_t *)message]++;
    pass_on(lp);
}

static void reverse(ebb_lp *lp, void *state, void *message)
{
    (void)lp;
    ((uint64_t *)state)[*(uint64_t *)message]--;
}

static void setup(ebb_sim *sim)
{
    struct config *config = ebb_share(sim, sizeof *config);
    *config =
        (struct config){(ebb_id)ebb_integer(sim, "lps"), (size_t)ebb_integer(sim, "state") / 8};
    const ebb_lp_type type = {
        "account",   8 * config->words, init, forward, ebb_integer(sim, "undo") ? NULL : reverse,
        .flat = true};
    ebb_add_lps(sim, &type, config->lps);
}

EBB_MODEL(.name = "ledger", .options = options, .end = 100, .setup = setup);
