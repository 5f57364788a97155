/* Prints a line for each event. From --from on, each takes a tenth of a second. */
#include <ebb.h>
#include <unistd.h>

static void hop(ebb_lp *lp, void *state)
{
    (void)state;
    ebb_send(lp, ebb_below(lp, 100), ebb_exponential(lp, 1), NULL, 0);
}

static void forward(ebb_lp *lp, void *state, void *message)
{
    (void)message;
    if (ebb_now(lp) >= *(const double *)ebb_shared(lp))
        usleep(100000);
    ebb_printf(lp, "%.17g\n", ebb_now(lp));
    hop(lp, state);
}

static void undo(ebb_lp *lp, void *state, void *message)
{
    (void)lp, (void)state, (void)message;
}

static void setup(ebb_sim *sim)
{
    *(double *)ebb_share(sim, sizeof(double)) = ebb_real(sim, "from");
    ebb_open(sim, "table");
    ebb_add_lps(sim, &(ebb_lp_type){"cell", 0, hop, forward, undo, .flat = true}, 100);
}

static const ebb_option OPTIONS[] = {{"from", EBB_REAL, "1e9", "when events become slow", .min = 0},
                                     {"table", EBB_OUTPUT_FILE, NULL, "stays empty", .min = 0},
                                     {0}};

EBB_MODEL(.name = "slow", .options = OPTIONS, .end = 1e8, .setup = setup);
