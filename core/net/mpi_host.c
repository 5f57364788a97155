#include "net/mpi_host.h"

#include "base/compiler.h"
#include "base/host.h"
#include "base/memory.h"

#include <sched.h>
#include <string.h>

static size_t unshared_bytes(void)
{
    return sizeof(struct mailbox) + board_bytes(1);
}

static int count_cores(MPI_Comm host)
{
    cpu_set_t cores;
    /* This fails on a host with more cores than the set has bits. */
    if (sched_getaffinity(0, sizeof cores, &cores))
        memset(&cores, 0xff, sizeof cores);
    MPI_Allreduce(MPI_IN_PLACE, &cores, sizeof cores, MPI_BYTE, MPI_BOR, host);
    return MIN(CPU_COUNT(&cores), (int)host_cores());
}

/* Returns the first ranks of all hosts, or MPI_COMM_NULL on any other rank. */
static MPI_Comm find_layout(struct layout *layout, MPI_Comm host, MPI_Comm all, int rank)
{
    *layout = (struct layout){.cores = count_cores(host)};
    MPI_Comm_size(host, &layout->ranks_on_host);
    MPI_Comm_rank(host, &layout->own.place);
    MPI_Comm firsts;
    MPI_Comm_split(all, layout->own.place ? MPI_UNDEFINED : 0, rank, &firsts);
    if (firsts != MPI_COMM_NULL) {
        MPI_Comm_size(firsts, &layout->hosts);
        MPI_Comm_rank(firsts, &layout->own.host);
    }
    MPI_Bcast(&layout->hosts, 1, MPI_INT, 0, host);
    MPI_Bcast(&layout->own.host, 1, MPI_INT, 0, host);

    int span = layout->ranks_on_host;
    MPI_Bcast(&span, 1, MPI_INT, 0, all);
    span = layout->own.host == rank / span ? span : 0;
    MPI_Allreduce(&span, &layout->span, 1, MPI_INT, MPI_MIN, all);
    return firsts;
}

/* Returns NULL, on all ranks alike, if MPI refuses on any host. */
static void *share_memory(struct mpi_host *host, MPI_Comm all, int place, size_t size)
{
    char *start;
    MPI_Comm_set_errhandler(host->ranks, MPI_ERRORS_RETURN);
    int refused = MPI_Win_allocate_shared(place ? 0 : (MPI_Aint)(size + RING_APART), 1,
                                          MPI_INFO_NULL, host->ranks, &start, &host->window);
    MPI_Comm_set_errhandler(host->ranks, MPI_ERRORS_ARE_FATAL);
    if (refused)
        host->window = MPI_WIN_NULL;
    MPI_Allreduce(MPI_IN_PLACE, &refused, 1, MPI_INT, MPI_LOR, all);
    if (refused)
        return NULL;

    MPI_Aint bytes;
    int unit;
    MPI_Win_shared_query(host->window, 0, &bytes, &unit, &start);
    /* Each process maps whole pages, so all arrive at the same place. */
    start += -(uintptr_t)start % RING_APART;
    if (!place)
        memset(start, 0, size);
    return start;
}

/* What any rank has stored so far, all can then load (MPI 3.1, section 11.7). */
static void show_stores(struct mpi_host *host)
{
    MPI_Win_lock_all(MPI_MODE_NOCHECK, host->window);
    MPI_Win_sync(host->window);
    MPI_Barrier(host->ranks);
    MPI_Win_sync(host->window);
    MPI_Win_unlock_all(host->window);
}

static void fill_tables(struct transport *transport, struct seat *seats, MPI_Comm all,
                        MPI_Comm firsts)
{
    struct layout *layout = &transport->layout;
    int *first_ranks = (int *)(seats + transport->ranks);
    MPI_Gather(&layout->own, 2, MPI_INT, seats, 2, MPI_INT, 0, all);
    if (firsts != MPI_COMM_NULL) {
        MPI_Bcast(seats, 2 * transport->ranks, MPI_INT, 0, firsts);
        MPI_Allgather(&transport->rank, 1, MPI_INT, first_ranks, 1, MPI_INT, firsts);
    }
    layout->seats = seats;
    layout->first_ranks = first_ranks;
}

/* The memory holds the mailboxes, the board, and the layout's tables if it needs any. */
static bool settle_in(struct mpi_host *host, MPI_Comm all, struct transport *transport)
{
    struct layout *layout = &transport->layout;
    MPI_Comm firsts = find_layout(layout, host->ranks, all, transport->rank);
    const size_t mailboxes = (size_t)layout->ranks_on_host * sizeof(struct mailbox);
    const size_t board = board_bytes(layout->ranks_on_host);
    const size_t tables = layout->span ? 0
                                       : (size_t)transport->ranks * sizeof(struct seat) +
                                             (size_t)layout->hosts * sizeof(int);
    char *memory = share_memory(host, all, layout->own.place, mailboxes + board + tables);
    if (memory) {
        host->mailboxes = (struct mailbox *)memory;
        transport->board = memory + mailboxes;
        if (tables)
            fill_tables(transport, (struct seat *)(memory + mailboxes + board), all, firsts);
        show_stores(host);
    }
    if (firsts != MPI_COMM_NULL)
        MPI_Comm_free(&firsts);
    return memory;
}

void mpi_host_open(struct mpi_host *host, MPI_Comm all, struct transport *transport)
{
    MPI_Comm_split_type(all, MPI_COMM_TYPE_SHARED, transport->rank, MPI_INFO_NULL, &host->ranks);
    if (settle_in(host, all, transport))
        return;
    /* Without shared memory, each rank counts as a host. */
    mpi_host_close(host);
    const int cores = transport->layout.cores / transport->layout.ranks_on_host;
    transport->layout = (struct layout){.hosts = transport->ranks,
                                        .own.host = transport->rank,
                                        .ranks_on_host = 1,
                                        .cores = cores,
                                        .span = 1};
    host->mailboxes = host->unshared = pages_map(unshared_bytes());
    transport->board = host->mailboxes + 1;
}

void mpi_host_close(struct mpi_host *host)
{
    if (host->window != MPI_WIN_NULL)
        MPI_Win_free(&host->window);
    if (host->ranks != MPI_COMM_NULL)
        MPI_Comm_free(&host->ranks);
    pages_unmap(host->unshared, unshared_bytes());
}
