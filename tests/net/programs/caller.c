/* A program with a message of its own under way when it calls ebb. The receiver joins the run only
 * once it has the message, which MPI may move only while the sender calls MPI. */
#include <ebb.h>
#include <mpi.h>
#include <stdio.h>

int main(void)
{
    static char message[4 << 20];
    MPI_Init(NULL, NULL);
    int rank;
    MPI_Comm world = MPI_COMM_WORLD;
    MPI_Comm_rank(world, &rank);
    const char *const words[] = {"phold", "--lps=1", "--end=2000", "--work=1000"};
    ebb_sim *sim = ebb_create(NULL, 4, words, &world);
    ebb_status status = EBB_OK;
    for (int sender = 0; sender < 2 && !status; sender++) {
        MPI_Request request = MPI_REQUEST_NULL;
        if (rank == sender)
            MPI_Isend(message, sizeof message, MPI_BYTE, !rank, 0, world, &request);
        else
            MPI_Recv(message, sizeof message, MPI_BYTE, sender, 0, world, MPI_STATUS_IGNORE);
        status = ebb_run_until(sim, 1000 + 500 * sender);
        MPI_Wait(&request, MPI_STATUS_IGNORE);
    }
    printf("status %d\n", status);
    ebb_destroy(sim);
    return MPI_Finalize();
}
