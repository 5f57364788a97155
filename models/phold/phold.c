/* PHOLD, the field's benchmark: every event sends one more, to a random LP after a random delay. */
#include "../common/small_world.h"
#include "../common/work.h"

#include <math.h>
#include <stdlib.h>

enum pattern { UNIFORM, GAUSSIAN, SHIFTING, HOT, RING, SMALL_WORLD };

struct phold {
    ebb_id lps;
    int64_t start_events, work;
    double remote, lookahead, extra_delay;
    enum pattern pattern;
    double sigma;
    ebb_id blocks, block_size;
    double period;
    ebb_id hot;
    struct small_world world;
};

static const ebb_option options[] = {
    {"lps", EBB_INTEGER, "1024", "LPs in all", .min = 1, .max = 1e12},
    {"start-events", EBB_INTEGER, "16", "events that each LP starts with", .max = 1e9},
    {"remote", EBB_REAL, "0.25", "the chance that the pattern picks the receiver, not the sender",
     .max = 1},
    {"lookahead", EBB_REAL, "0.1", "the fixed part of every delay", .min = 0},
    {"mean", EBB_REAL, "1", "of the whole delay: the lookahead plus an exponential", .min = 0},
    {"work", EBB_INTEGER, "0", "dependent floating-point operations in each event", .min = 0},
    {"pattern", EBB_CHOICE, "uniform", "how a receiver is picked",
     .choices = "uniform|gaussian|shifting|hot|ring|smallworld"},
    {"sigma", EBB_REAL, "100", "gaussian: the deviation of the distance in ids", .max = 1e15},
    {"active", EBB_INTEGER, "4", "shifting: one of this many blocks of LPs is active", .min = 1},
    {"period", EBB_REAL, "100", "shifting: how long a block's turn lasts", .min = 1e-300},
    {"hot", EBB_INTEGER, "64", "hot: the first so many LPs draw half of all picks", .min = 1},
    {"links", EBB_REAL, "0.1", "smallworld: links added to the ring, for each LP", .max = 100},
    {0},
};

static ebb_id pick_near(ebb_lp *lp, const struct phold *phold)
{
    const int64_t lps = (int64_t)phold->lps;
    const int64_t distance = llrint(ebb_normal(lp, 0, phold->sigma)) % lps;
    return (ebb_id)(((int64_t)ebb_self(lp) + distance + lps) % lps);
}

static ebb_id pick_hot(ebb_lp *lp, const struct phold *phold)
{
    if (phold->hot == phold->lps || ebb_below(lp, 2))
        return ebb_below(lp, phold->hot);
    return phold->hot + ebb_below(lp, phold->lps - phold->hot);
}

/* The ring is the small world with no links added. */
static ebb_id pick_neighbour(ebb_lp *lp, const struct phold *phold)
{
    const ebb_id self = ebb_self(lp);
    size_t added = 0;
    const struct link *links =
        phold->world.count ? small_world_links(&phold->world, self, &added) : NULL;
    const uint64_t choice = ebb_below(lp, added + 2);
    if (choice < added)
        return links[choice].to;
    return (self + (choice == added ? 1 : phold->lps - 1)) % phold->lps;
}

static ebb_id pick(ebb_lp *lp, const struct phold *phold)
{
    switch (phold->pattern) {
    case UNIFORM:
        return ebb_below(lp, phold->lps);
    case GAUSSIAN:
        return pick_near(lp, phold);
    case SHIFTING:
        return ebb_below(lp, phold->block_size);
    case HOT:
        return pick_hot(lp, phold);
    default:
        return pick_neighbour(lp, phold);
    }
}

/* The LP at the same offset as `id`, in the block whose turn it is at `time`. */
static ebb_id in_active_block(const struct phold *phold, ebb_id id, double time)
{
    const double turn = floor(time / phold->period);
    const ebb_id block = turn < 0x1p63 ? (ebb_id)turn % phold->blocks : 0;
    return block * phold->block_size + id % phold->block_size;
}

static void send_to(ebb_lp *lp, const struct phold *phold, ebb_id to)
{
    const double delay = phold->lookahead + ebb_exponential(lp, phold->extra_delay);
    if (phold->pattern == SHIFTING)
        to = in_active_block(phold, to, ebb_now(lp) + delay);
    ebb_send(lp, to, delay, NULL, 0);
}

static void init(ebb_lp *lp, void *state)
{
    (void)state;
    const struct phold *phold = ebb_shared(lp);
    if (phold->pattern == SHIFTING && ebb_self(lp) >= phold->block_size)
        return;
    for (int64_t i = 0; i < phold->start_events; i++)
        send_to(lp, phold, ebb_self(lp));
}

static void forward(ebb_lp *lp, void *state, void *message)
{
    (void)state, (void)message;
    const struct phold *phold = ebb_shared(lp);
    do_work(phold->work);
    send_to(lp, phold, ebb_uniform(lp) < phold->remote ? pick(lp, phold) : ebb_self(lp));
}

/* An LP has no state, and the kernel undoes its draws and its send. */
static void reverse(ebb_lp *lp, void *state, void *message)
{
    (void)lp, (void)state, (void)message;
}

/* A default that the LP count does not allow is lowered to fit; a user's own value is refused. */
static ebb_id at_most_lps(ebb_sim *sim, const char *option, ebb_id lps)
{
    const ebb_id value = (ebb_id)ebb_integer(sim, option);
    if (value > lps && ebb_given(sim, option))
        ebb_refuse(sim, "--%s takes a whole number from 1 to --lps, which is %s, not '%s'", option,
                   ebb_text(sim, "lps"), ebb_text(sim, option));
    return value < lps ? value : lps;
}

static void setup(ebb_sim *sim)
{
    static const ebb_lp_type type = {
        .name = "phold", .init = init, .forward = forward, .reverse = reverse, .flat = true};
    const ebb_id lps = (ebb_id)ebb_integer(sim, "lps");
    struct phold *phold = ebb_share(sim, sizeof *phold);
    *phold = (struct phold){
        .lps = lps,
        .start_events = ebb_integer(sim, "start-events"),
        .work = ebb_integer(sim, "work"),
        .remote = ebb_real(sim, "remote"),
        .lookahead = ebb_real(sim, "lookahead"),
        .extra_delay = ebb_real(sim, "mean") - ebb_real(sim, "lookahead"),
        .pattern = (enum pattern)ebb_integer(sim, "pattern"),
        .sigma = ebb_real(sim, "sigma"),
        .period = ebb_real(sim, "period"),
    };
    phold->blocks = at_most_lps(sim, "active", lps);
    phold->block_size = lps / phold->blocks;
    phold->hot = at_most_lps(sim, "hot", lps);
    if (phold->extra_delay < 0)
        ebb_refuse(sim, "--mean takes a number of at least --lookahead, which is %s, not '%s'",
                   ebb_text(sim, "lookahead"), ebb_text(sim, "mean"));
    if (phold->pattern == SMALL_WORLD && !small_world_build(&phold->world, ebb_stand_in(sim), lps,
                                                            ebb_real(sim, "links") * (double)lps))
        ebb_refuse(sim,
                   "out of memory for the links of --pattern=smallworld; lower --links or --lps");

    ebb_add_lps(sim, &type, lps);
    ebb_set_lookahead(sim, phold->lookahead);
}

static void cleanup(void *shared)
{
    free(((struct phold *)shared)->world.links);
}

EBB_MODEL(.name = "phold", .summary = "The PHOLD benchmark, in six patterns of traffic",
          .options = options, .setup = setup, .cleanup = cleanup);
