/* Customers wander between tellers, each with a queue: a whole model in one file.
 * The kernel undoes draws, sends, tallies and output; reverse() undoes the teller alone. */
#include <ebb.h>

enum { TELLERS = 1000, CUSTOMERS_EACH = 4 };
static const double WALK = 0.1, MEAN_SERVICE = 1.0;

typedef struct {
    double free_at;
    long served;
} teller;

typedef struct {
    long visits;
} customer;

static void init(ebb_lp *lp, void *state)
{
    (void)state;
    for (int i = 0; i < CUSTOMERS_EACH; i++)
        ebb_send(lp, ebb_self(lp), ebb_uniform(lp), &(customer){0}, sizeof(customer));
}

static void forward(ebb_lp *lp, void *state, void *message)
{
    teller *t = state;
    const customer *c = message;
    if (c->visits < 0)
        ebb_fail(lp, "a customer arrived after %ld visits", c->visits);

    double wait = t->free_at > ebb_now(lp) ? t->free_at - ebb_now(lp) : 0;
    double stay = wait + ebb_exponential(lp, MEAN_SERVICE);
    EBB_SAVE(lp, t->free_at); /* overwritten, so it cannot be computed backwards */
    t->free_at = ebb_now(lp) + stay;
    t->served++;

    ebb_tally(lp, "wait", wait);
    if (wait > 30)
        ebb_printf(lp, "%.3f: a long queue at teller %lu\n", ebb_now(lp),
                   (unsigned long)ebb_self(lp));
    ebb_send(lp, ebb_below(lp, TELLERS), stay + WALK, &(customer){c->visits + 1}, sizeof(customer));
}

static void reverse(ebb_lp *lp, void *state, void *message)
{
    (void)lp, (void)message;
    ((teller *)state)->served--;
}

static void finish(ebb_lp *lp, void *state)
{
    ebb_tally(lp, "served", (double)((teller *)state)->served);
}

static const ebb_lp_type teller_type = {
    .name = "teller",
    .state_size = sizeof(teller),
    .init = init,
    .forward = forward,
    .reverse = reverse, /* leave it out, and the kernel saves the state instead */
    .finish = finish,
};

static void setup(ebb_sim *sim)
{
    ebb_add_lps(sim, &teller_type, TELLERS);
    ebb_set_lookahead(sim, WALK);
}

EBB_MODEL(.name = "bank", .summary = "Customers queueing at tellers", .setup = setup);
