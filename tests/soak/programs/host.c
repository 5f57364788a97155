/* host SCRIPT START [OPTION...]: a program of a user's, which takes the medley model from time
 * START through a random series of drains, visits, marks and rewinds, and then to its end. It
 * prints the report, and exits as ebb would. */
#include "test_models/medley.h"

#include <mpi.h>
#include <stdio.h>
#include <stdlib.h>

enum { STEPS = 12 };

extern const ebb_model test_model_medley;

static unsigned roll(uint64_t *dice, unsigned sides)
{
    *dice = *dice * UINT64_C(6364136223846793005) + 1;
    return (unsigned)(*dice >> 33) % sides;
}

/* What the program sees on the way goes to the model's output, which the soak compares. */
static ebb_status drain(ebb_sim *sim, double time)
{
    const ebb_status status = ebb_run_until(sim, time);
    ebb_lp *stand_in = ebb_stand_in(sim);
    ebb_printf(stand_in, "until %a: %a %a\n", time, ebb_now(stand_in),
               ebb_result(sim, "normal", "sum"));
    return status;
}

static ebb_status follow_script(ebb_sim *sim, uint64_t dice, double start)
{
    double now = start, marked_at[STEPS];
    unsigned marks = 0;
    ebb_status status = drain(sim, now);
    for (int step = 0; step < STEPS && !status; step++) {
        const unsigned choice = roll(&dice, 6);
        if (choice < 2) {
            now += roll(&dice, 40) / 4.0;
            status = drain(sim, now);
        } else if (choice == 2) {
            medley_meddle(sim, dice);
        } else if (choice == 3 || !marks) {
            marked_at[marks++] = now;
            status = ebb_mark(sim) < 0 ? EBB_FAILED : EBB_OK;
        } else {
            const unsigned mark = roll(&dice, marks);
            if (choice == 5 && ebb_run(sim))
                break;
            status = ebb_rewind(sim, (int)mark);
            now = marked_at[mark];
        }
    }
    return ebb_run(sim);
}

int main(int argc, char **argv)
{
    if (argc < 3) {
        fputs("usage: host SCRIPT START [OPTION...]\n", stderr);
        return EBB_REFUSED;
    }
    int provided;
    MPI_Init_thread(&argc, &argv, MPI_THREAD_FUNNELED, &provided);
    MPI_Comm world = MPI_COMM_WORLD;
    ebb_sim *sim = ebb_create(&test_model_medley, argc - 3, (const char *const *)argv + 3, &world);
    const ebb_status status =
        follow_script(sim, strtoull(argv[1], NULL, 10), strtod(argv[2], NULL));
    if (ebb_rank(sim) == 0 && status)
        fprintf(stderr, "ebb: %s\n", ebb_error(sim));
    else if (ebb_rank(sim) == 0)
        fputs(ebb_report(sim), stdout);
    ebb_destroy(sim);
    MPI_Finalize();
    return (int)status;
}
