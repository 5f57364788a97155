/* Prints a line for each event. From --from on, each takes a tenth of a second. With --apart, LPs
 * send only to themselves, under an endless lookahead, and the lower half stay quick and silent. */
#include <ebb.h>
#include <math.h>
#include <unistd.h>

struct world {
    double from;
    bool apart;
};

static void hop(ebb_lp *lp, void *state)
{
    (void)state;
    const struct world *world = ebb_shared(lp);
    ebb_send(lp, world->apart ? ebb_self(lp) : ebb_below(lp, 100), ebb_exponential(lp, 1), NULL, 0);
}

static void forward(ebb_lp *lp, void *state, void *message)
{
    (void)message;
    const struct world *world = ebb_shared(lp);
    hop(lp, state);
    if (world->apart && ebb_self(lp) < 50)
        return;
    if (ebb_now(lp) >= world->from)
        usleep(100000);
    ebb_printf(lp, "%.17g\n", ebb_now(lp));
}

static void undo(ebb_lp *lp, void *state, void *message)
{
    (void)lp, (void)state, (void)message;
}

static void setup(ebb_sim *sim)
{
    struct world *world = ebb_share(sim, sizeof *world);
    *world = (struct world){ebb_real(sim, "from"), ebb_integer(sim, "apart")};
    ebb_set_lookahead(sim, world->apart ? INFINITY : 0);
    ebb_open(sim, "table");
    ebb_add_lps(sim, &(ebb_lp_type){"cell", 0, hop, forward, undo, .flat = true}, 100);
}

static const ebb_option OPTIONS[] = {
    {"from", EBB_REAL, "1e9", "when events become slow", .min = 0},
    {"apart", EBB_FLAG, "false", "no LP sends to another", .min = 0},
    {"table", EBB_OUTPUT_FILE, NULL, "stays empty", .min = 0},
    {0}};

EBB_MODEL(.name = "slow", .options = OPTIONS, .end = 1e8, .setup = setup);
