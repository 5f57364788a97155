/* mpi_transport.h: the transport of a real run. */
#pragma once

#include "net/transport.h"

#include <stdbool.h>

/* Whether mpirun or its like started this process. If not, there is no need to start MPI. */
bool mpi_was_launched(void);
bool mpi_is_running(void);
void mpi_start(void);
void mpi_stop(void);
/* Ends all ranks. MPICH's mpirun can miss one that merely exits, and wait for ever. */
void mpi_abort(void);

/* `communicator` points to an MPI_Comm, or is NULL for all ranks. The transport works on a copy
 * of it, so its messages never meet the caller's. NULL if MPI is not running, or the communicator
 * is null. */
struct transport *mpi_transport_open(const void *communicator);
