/* A correct model, whose LP 1 faults whenever it runs ahead of LP 0. With --broken it always does.
 */
#include <ebb.h>

#include <stdlib.h>

enum fault { NULL_POINTER, DIVISION, ABORT, LOOP, RECURSION, BAD_MESSAGE };
enum kind { TICK, READY, USE };

struct settings {
    enum fault fault;
    bool broken;
};

struct server {
    volatile int ready;
    const int *volatile table;
};

static const ebb_option options[] = {
    {"fault", EBB_CHOICE, "null", "", .choices = "null|divide|abort|loop|recursion|message"},
    {"broken", EBB_FLAG, "false", "", .min = 0},
    {"reverse", EBB_FLAG, "false", "", .min = 0},
    {0},
};

static void init(ebb_lp *lp, void *state)
{
    (void)state;
    ebb_send(lp, ebb_self(lp), ebb_self(lp) ? 3 : 1, &(int){ebb_self(lp) ? USE : TICK},
             sizeof(int));
}

static int descend(const struct server *server, volatile int depth)
{
    return server->ready ? 0 : descend(server, depth + 1) + depth;
}

static void use(ebb_lp *lp, struct server *server, enum fault fault)
{
    if (fault == NULL_POINTER)
        ebb_tally(lp, "x", *server->table);
    if (fault == DIVISION)
        ebb_tally(lp, "x", (double)(int)(100 / server->ready));
    if (fault == ABORT && !server->ready)
        abort();
    while (fault == LOOP && !server->ready)
        continue;
    if (fault == RECURSION)
        ebb_tally(lp, "x", descend(server, 0));
    if (fault == BAD_MESSAGE)
        ebb_send(lp, 0, 1, server->table + 1, sizeof(int));
}

/* LP 0 holds back its READY by a long chain of events. */
static void forward(ebb_lp *lp, void *state, void *message)
{
    static const int table[] = {7, READY};
    const struct settings *settings = ebb_shared(lp);
    struct server *server = state;
    const int kind = *(int *)message;
    if (kind == TICK && ebb_now(lp) < 1.5)
        ebb_send(lp, 0, 1e-6, message, sizeof(int));
    else if (kind == TICK && !settings->broken)
        ebb_send(lp, 1, 1, &(int){READY}, sizeof(int));
    else if (kind == READY)
        *server = (struct server){1, table};
    else if (kind == USE)
        use(lp, server, settings->fault);
}

static void reverse(ebb_lp *lp, void *state, void *message)
{
    (void)lp, (void)state, (void)message;
}

static void setup(ebb_sim *sim)
{
    *(struct settings *)ebb_share(sim, sizeof(struct settings)) =
        (struct settings){(enum fault)ebb_integer(sim, "fault"), ebb_integer(sim, "broken")};
    ebb_add_lps(sim,
                &(ebb_lp_type){"server", sizeof(struct server), init, forward,
                               .reverse = ebb_integer(sim, "reverse") ? reverse : NULL},
                2);
}

EBB_MODEL(.name = "too-early", .options = options, .setup = setup);
