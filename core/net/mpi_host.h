/* mpi_host.h: asks MPI which ranks share a host, and gets them memory to share. */
#pragma once

#include "net/shm_transport.h"

#include <mpi.h>

struct mpi_host {
    MPI_Comm ranks;
    MPI_Win window;
    struct mailbox *mailboxes;
    void *unshared; /* stands in for the window where MPI gives none */
};

/* All ranks call these together. Opening fills in the transport's topology and host reduction. */
void mpi_host_open(struct mpi_host *host, MPI_Comm all, struct transport *transport);
void mpi_host_close(struct mpi_host *host);
/* Ends the job, once the launcher has had time to take this rank's last message. */
void mpi_host_abort(MPI_Comm ranks);
