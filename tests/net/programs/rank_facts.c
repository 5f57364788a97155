/* Runs ebb's command line, and prints for each rank what the report leaves out: the hosts that it
 * sees, and the GVT rounds that it slept through. */
#include "sim/sim.h"

#include <inttypes.h>
#include <mpi.h>
#include <stdio.h>

int main(int count, char **words)
{
    MPI_Init(NULL, NULL);
    MPI_Comm world = MPI_COMM_WORLD;
    ebb_sim *sim = ebb_create(NULL, count - 1, (const char *const *)words + 1, &world);
    const ebb_status status = ebb_run(sim);
    if (status)
        fprintf(stderr, "%s\n", ebb_error(sim));
    else
        printf("rank %d: %d hosts, %d ranks on its own, slept through %" PRIu64 " rounds\n",
               sim->net->rank, sim->net->transport->topology.hosts, sim->net->ranks_on_host,
               sim->run.rounds_missed);
    ebb_destroy(sim);
    MPI_Finalize();
    return status != EBB_OK;
}
