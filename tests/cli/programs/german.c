/* A program in the user's locale, whose model prints reals. */
#include <ebb.h>

#include <locale.h>
#include <stdio.h>

enum { LPS = 200 };

static void init(ebb_lp *lp, void *state)
{
    (void)state;
    ebb_send(lp, ebb_self(lp), ebb_uniform(lp), NULL, 0);
}

static void forward(ebb_lp *lp, void *state, void *message)
{
    (void)state, (void)message;
    /* Long enough for a second thread to join in. */
    for (volatile int i = 0; i < 20000; i++) {
    }
    ebb_printf(lp, "%.3f\n", ebb_now(lp));
    ebb_send(lp, ebb_below(lp, LPS), 1 + ebb_uniform(lp), NULL, 0);
}

static void setup(ebb_sim *sim)
{
    ebb_add_lps(sim, &(ebb_lp_type){.name = "printer", .init = init, .forward = forward}, LPS);
}

EBB_MODEL(.name = "german", .end = 20, .setup = setup);

int main(int argc, char **argv)
{
    if (!setlocale(LC_ALL, ""))
        return 3;
    ebb_sim *sim = ebb_create(&ebb_this_model, argc - 1, (const char *const *)argv + 1, NULL);
    const int status = ebb_run(sim);
    ebb_destroy(sim);
    printf("the program's own half is %.1f\n", 0.5);
    return status;
}
