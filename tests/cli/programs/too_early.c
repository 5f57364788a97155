/* A correct model, whose LP 1 faults whenever it runs ahead of LP 0. With --broken it always does.
 */
#include <ebb.h>

#include <stdlib.h>
#include <sys/stat.h>
#include <time.h>

enum fault { NULL_POINTER, DIVISION, ABORT, LOOP, RECURSION, BAD_MESSAGE, SLOW };
enum kind { TICK, READY, USE, IDLE };

struct settings {
    enum fault fault;
    bool broken, commits, has_heap;
};

struct server {
    volatile int ready;
    const int *volatile table;
    volatile int turns;
    int commits;
};

static const ebb_option options[] = {
    {"fault", EBB_CHOICE, "null", "", .choices = "null|divide|abort|loop|recursion|message|slow"},
    {"broken", EBB_FLAG, "false", "", .min = 0},
    {"reverse", EBB_FLAG, "false", "", .min = 0},
    {"commit", EBB_FLAG, "false", "", .min = 0},
    {"heap", EBB_FLAG, "false", "", .min = 0},
    {0},
};

static void init(ebb_lp *lp, void *state)
{
    const struct settings *settings = ebb_shared(lp);
    (void)state;
    if (settings->has_heap)
        ebb_alloc(lp, 100);
    /* Enough for some to have committed by the time of the fault. */
    for (int i = 1; settings->commits && ebb_self(lp) && i < 20000; i++)
        ebb_send(lp, 1, 1 + i * 1e-6, &(int){IDLE}, sizeof(int));
    ebb_send(lp, ebb_self(lp), ebb_self(lp) ? 3 : 1, &(int){ebb_self(lp) ? USE : TICK},
             sizeof(int));
}

static int descend(const struct server *server, volatile int depth)
{
    return server->ready ? 0 : descend(server, depth + 1) + depth;
}

/* The test sends standard error to this file. The limit lets a test fail and not hang. */
static bool has_been_named(void)
{
    struct stat file;
    return (!stat("said", &file) && file.st_size) || clock() > 10 * CLOCKS_PER_SEC;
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
        server->turns = 1;
    while (fault == SLOW && !server->ready && !has_been_named())
        for (volatile int i = 0; i < 1000000; i++)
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
        server->ready = 1, server->table = table;
    else if (kind == USE)
        use(lp, server, settings->fault);
}

static void reverse(ebb_lp *lp, void *state, void *message)
{
    (void)lp, (void)state, (void)message;
}

static void commit(ebb_lp *lp, void *state, void *message)
{
    (void)lp, (void)message;
    ((struct server *)state)->commits++;
}

static void finish(ebb_lp *lp, void *state)
{
    const struct server *server = state;
    ebb_tally(lp, "commits", server->commits);
    ebb_tally(lp, "turns", server->turns);
}

static void setup(ebb_sim *sim)
{
    *(struct settings *)ebb_share(sim, sizeof(struct settings)) =
        (struct settings){(enum fault)ebb_integer(sim, "fault"), ebb_integer(sim, "broken"),
                          ebb_integer(sim, "commit"), ebb_integer(sim, "heap")};
    ebb_add_lps(sim,
                &(ebb_lp_type){"server", sizeof(struct server), init, forward,
                               .reverse = ebb_integer(sim, "reverse") ? reverse : NULL,
                               .commit = ebb_integer(sim, "commit") ? commit : NULL,
                               .finish = finish},
                2);
}

EBB_MODEL(.name = "too-early", .options = options, .setup = setup);
