#include "support/timed_model.h"

struct timed {
    ebb_id lps;
    uint64_t ticks;
    double remote, mean, lookahead;
};

static const ebb_option options[] = {
    {"lps", EBB_INTEGER, "1024", "LPs, each of which starts one event", .min = 1},
    {"ticks", EBB_INTEGER, "200", "that an event takes", .min = 0},
    {"remote", EBB_REAL, "0.25", "the chance that an event goes to a random LP", .max = 1},
    {"mean", EBB_REAL, "1", "of the exponential part of a delay", .min = 0},
    {"lookahead", EBB_REAL, "0", "the fixed part of a delay", .min = 0},
    {0},
};

static void send_next(ebb_lp *lp, void *state)
{
    (void)state;
    const struct timed *timed = ebb_shared(lp);
    const ebb_id to = ebb_uniform(lp) < timed->remote ? ebb_below(lp, timed->lps) : ebb_self(lp);
    ebb_send(lp, to, timed->lookahead + ebb_exponential(lp, timed->mean), NULL, 0);
}

static void forward(ebb_lp *lp, void *state, void *message)
{
    (void)message;
    simulated_spend(((const struct timed *)ebb_shared(lp))->ticks);
    send_next(lp, state);
}

static void reverse(ebb_lp *lp, void *state, void *message)
{
    (void)state, (void)message;
    simulated_spend(((const struct timed *)ebb_shared(lp))->ticks / 2);
}

static void setup(ebb_sim *sim)
{
    static const ebb_lp_type type = {.init = send_next, .forward = forward, .reverse = reverse};
    struct timed *timed = ebb_share(sim, sizeof *timed);
    *timed = (struct timed){.lps = (ebb_id)ebb_integer(sim, "lps"),
                            .ticks = (uint64_t)ebb_integer(sim, "ticks"),
                            .remote = ebb_real(sim, "remote"),
                            .mean = ebb_real(sim, "mean"),
                            .lookahead = ebb_real(sim, "lookahead")};
    ebb_add_lps(sim, &type, timed->lps);
    ebb_set_lookahead(sim, timed->lookahead);
}

const ebb_model timed_model = {EBB_INTERFACE, .name = "timed", .options = options, .setup = setup};
