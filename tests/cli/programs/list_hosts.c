/* Prints, for each rank, what MPI alone says of it: its host, the ranks that share memory with it,
 * and its shortest round trip from rank 0 in whole milliseconds. */
#include <mpi.h>
#include <stdio.h>

enum { TRIPS = 5 };

static double shortest_round_trip(int rank)
{
    double shortest = 1e9;
    for (int trip = 0; trip < TRIPS; trip++) {
        const double start = MPI_Wtime();
        MPI_Send(NULL, 0, MPI_BYTE, rank, 0, MPI_COMM_WORLD);
        MPI_Recv(NULL, 0, MPI_BYTE, rank, 0, MPI_COMM_WORLD, MPI_STATUS_IGNORE);
        const double took = MPI_Wtime() - start;
        shortest = took < shortest ? took : shortest;
    }
    return shortest;
}

int main(void)
{
    MPI_Init(NULL, NULL);
    int rank, ranks, ranks_on_host, length;
    MPI_Comm host;
    MPI_Comm_rank(MPI_COMM_WORLD, &rank);
    MPI_Comm_size(MPI_COMM_WORLD, &ranks);
    MPI_Comm_split_type(MPI_COMM_WORLD, MPI_COMM_TYPE_SHARED, 0, MPI_INFO_NULL, &host);
    MPI_Comm_size(host, &ranks_on_host);
    MPI_Comm_free(&host);

    char name[MPI_MAX_PROCESSOR_NAME], line[MPI_MAX_PROCESSOR_NAME + 16];
    MPI_Get_processor_name(name, &length);
    snprintf(line, sizeof line, "%s %d", name, ranks_on_host);
    if (rank == 0) {
        printf("%s 0\n", line);
        for (int other = 1; other < ranks; other++) {
            MPI_Recv(line, sizeof line, MPI_CHAR, other, 1, MPI_COMM_WORLD, MPI_STATUS_IGNORE);
            printf("%s %d\n", line, (int)(1000 * shortest_round_trip(other)));
        }
        puts("end");
        fflush(stdout);
    } else {
        MPI_Send(line, sizeof line, MPI_CHAR, 0, 1, MPI_COMM_WORLD);
        for (int trip = 0; trip < TRIPS; trip++) {
            MPI_Recv(NULL, 0, MPI_BYTE, 0, 0, MPI_COMM_WORLD, MPI_STATUS_IGNORE);
            MPI_Send(NULL, 0, MPI_BYTE, 0, 0, MPI_COMM_WORLD);
        }
    }
    return MPI_Finalize();
}
