// A program of a user's own, in C++: each half of its ranks runs simulations on a communicator of
// its own, and the whole must still work afterwards.
#include <ebb.h>

#include <mpi.h>

#include <cstdio>
#include <cstring>

int main(int argc, char **argv)
{
    MPI_Init(&argc, &argv);
    int rank;
    MPI_Comm half;
    MPI_Comm_rank(MPI_COMM_WORLD, &rank);
    MPI_Comm_split(MPI_COMM_WORLD, rank % 2, rank, &half);

    int failures = 0;
    for (int turn = 0; turn < 2; turn++) {
        const char *words[] = {"phold", "--end=5"};
        ebb_sim *sim = ebb_create(nullptr, 2, words, &half);
        failures += ebb_run(sim) != EBB_OK;
        const char *digest = std::strstr(ebb_report(sim), "\"digest\"");
        std::printf("%.28s\n", digest ? digest : ebb_error(sim));
        ebb_destroy(sim);
    }
    MPI_Allreduce(MPI_IN_PLACE, &failures, 1, MPI_INT, MPI_SUM, MPI_COMM_WORLD);
    MPI_Finalize();
    return failures;
}
