/* A model that never ends by itself, and whose last LP takes its process down. */
#include <ebb.h>
#include <math.h>
#include <signal.h>
#include <stdlib.h>

enum { LPS = 60 };
enum { BY_KILL, BY_CRASH, BY_EXIT };

static const ebb_option options[] = {
    {"by", EBB_CHOICE, "kill", "how it dies", .choices = "kill|crash|exit"}, {0}};

static void init(ebb_lp *lp, void *state)
{
    (void)state;
    ebb_send(lp, ebb_self(lp), 1, NULL, 0);
}

static void forward(ebb_lp *lp, void *state, void *message)
{
    (void)state;
    if (ebb_self(lp) == LPS - 1 && ebb_now(lp) > 10) {
        const int by = *(const int *)ebb_shared(lp);
        if (by == BY_EXIT)
            exit(0);
        raise(by == BY_KILL ? SIGKILL : SIGSEGV);
    }
    ebb_send(lp, ebb_below(lp, LPS), 1, message, 0);
}

static void setup(ebb_sim *sim)
{
    *(int *)ebb_share(sim, sizeof(int)) = (int)ebb_integer(sim, "by");
    ebb_add_lps(sim, &(ebb_lp_type){.name = "mortal", .init = init, .forward = forward}, LPS);
}

EBB_MODEL(.name = "mortal", .options = options, .end = INFINITY, .setup = setup);
