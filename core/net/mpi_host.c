#include "net/mpi_host.h"

#include "base/compiler.h"
#include "base/host.h"
#include "base/memory.h"

#include <fcntl.h>
#include <sched.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/statvfs.h>
#include <time.h>
#include <unistd.h>

enum { WINDOW_OVERHEAD = 64 << 10, SECONDS_TO_LEAVE_ALLOCATION = 5 };

static size_t unshared_bytes(void)
{
    return sizeof(struct mailbox) + host_reduce_bytes(1);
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
static MPI_Comm find_topology(struct topology *topology, MPI_Comm host, MPI_Comm all, int rank)
{
    *topology = (struct topology){.cores = count_cores(host)};
    MPI_Comm_size(host, &topology->ranks_on_host);
    MPI_Comm_rank(host, &topology->own.local_rank);
    MPI_Comm firsts;
    MPI_Comm_split(all, topology->own.local_rank ? MPI_UNDEFINED : 0, rank, &firsts);
    if (firsts != MPI_COMM_NULL) {
        MPI_Comm_size(firsts, &topology->hosts);
        MPI_Comm_rank(firsts, &topology->own.host);
    }
    MPI_Bcast(&topology->hosts, 1, MPI_INT, 0, host);
    MPI_Bcast(&topology->own.host, 1, MPI_INT, 0, host);

    int span = topology->ranks_on_host;
    MPI_Bcast(&span, 1, MPI_INT, 0, all);
    span = topology->own.host == rank / span ? span : 0;
    MPI_Allreduce(&span, &topology->span, 1, MPI_INT, MPI_MIN, all);
    return firsts;
}

void mpi_host_abort(MPI_Comm ranks)
{
    /* Open MPI 5 can drop text that its launcher has not yet passed on. */
    nanosleep(&(struct timespec){.tv_nsec = 100000000}, NULL);
    MPI_Abort(ranks, 1);
}

static const char *backing_folder(void)
{
    const char *chosen = getenv("OMPI_MCA_osc_sm_backing_directory");
    return chosen ? chosen : "/dev/shm";
}

/* MPI may keep its windows elsewhere, so a folder that is not there says nothing. */
static bool lacks_room_for(size_t size)
{
    struct statvfs folder;
    if (statvfs(backing_folder(), &folder) || !folder.f_blocks)
        return false;
    const size_t with_margin = size + size / 8 + WINDOW_OVERHEAD;
    return folder.f_flag & ST_RDONLY || folder.f_bavail < with_margin / folder.f_frsize;
}

static bool any_together(bool own, MPI_Comm all)
{
    int any = own;
    MPI_Allreduce(MPI_IN_PLACE, &any, 1, MPI_INT, MPI_LOR, all);
    return any;
}

/* Where Open MPI refuses a window to the first rank, the others can stay in that call for ever. */
static void leave_allocation_together(MPI_Comm host, bool refused)
{
    MPI_Request barrier;
    MPI_Ibarrier(host, &barrier);
    const double deadline = host_seconds() + SECONDS_TO_LEAVE_ALLOCATION;
    for (int done = 0; !done;) {
        const bool is_late = refused && host_seconds() > deadline;
        MPI_Test(&barrier, &done, MPI_STATUS_IGNORE);
        if (!done && is_late) {
            fprintf(stderr,
                    "ebb: MPI could not make memory for the ranks of a host to share; "
                    "see that %s can be written and has room\n",
                    backing_folder());
            mpi_host_abort(host);
        }
    }
}

/* A window's pages are found only when they are first written. If there is none left, a store would
 * end the process with SIGBUS, while a system call just fails. */
static bool fill_with_zeros(char *start, size_t size)
{
    const int zeros = open("/dev/zero", O_RDONLY | O_CLOEXEC);
    if (zeros < 0)
        return memset(start, 0, size);
    for (ssize_t got; size && (got = read(zeros, start, size)) > 0; size -= (size_t)got)
        start += got;
    close(zeros);
    return !size;
}

/* Returns NULL, on all ranks alike, if any host has no room or MPI refuses there. */
static void *share_memory(struct mpi_host *host, MPI_Comm all, int local_rank, size_t size)
{
    host->window = MPI_WIN_NULL;
    if (any_together(!local_rank && lacks_room_for(size), all))
        return NULL;

    char *start;
    MPI_Comm_set_errhandler(host->ranks, MPI_ERRORS_RETURN);
    const bool refused = MPI_Win_allocate_shared(local_rank ? 0 : (MPI_Aint)(size + RING_APART), 1,
                                                 MPI_INFO_NULL, host->ranks, &start, &host->window);
    MPI_Comm_set_errhandler(host->ranks, MPI_ERRORS_ARE_FATAL);
    leave_allocation_together(host->ranks, refused);
    if (refused)
        host->window = MPI_WIN_NULL;
    if (any_together(refused, all))
        return NULL;

    MPI_Aint bytes;
    int unit;
    MPI_Win_shared_query(host->window, 0, &bytes, &unit, &start);
    /* Each process maps whole pages, so all arrive at the same place. */
    start += -(uintptr_t)start % RING_APART;
    return any_together(!local_rank && !fill_with_zeros(start, size), all) ? NULL : start;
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

static void fill_tables(struct transport *transport, struct location *locations, MPI_Comm all,
                        MPI_Comm firsts)
{
    struct topology *topology = &transport->topology;
    int *first_ranks = (int *)(locations + transport->ranks);
    MPI_Gather(&topology->own, 2, MPI_INT, locations, 2, MPI_INT, 0, all);
    if (firsts != MPI_COMM_NULL) {
        MPI_Bcast(locations, 2 * transport->ranks, MPI_INT, 0, firsts);
        MPI_Allgather(&transport->rank, 1, MPI_INT, first_ranks, 1, MPI_INT, firsts);
    }
    topology->locations = locations;
    topology->first_ranks = first_ranks;
}

/* The memory holds the mailboxes, the host's reduction, and the topology's tables if it needs any.
 */
static bool map_shared_memory(struct mpi_host *host, MPI_Comm all, struct transport *transport)
{
    struct topology *topology = &transport->topology;
    MPI_Comm firsts = find_topology(topology, host->ranks, all, transport->rank);
    const size_t mailboxes = (size_t)topology->ranks_on_host * sizeof(struct mailbox);
    const size_t host_reduce = host_reduce_bytes(topology->ranks_on_host);
    const size_t tables = topology->span ? 0
                                         : (size_t)transport->ranks * sizeof(struct location) +
                                               (size_t)topology->hosts * sizeof(int);
    char *memory =
        share_memory(host, all, topology->own.local_rank, mailboxes + host_reduce + tables);
    if (memory) {
        host->mailboxes = (struct mailbox *)memory;
        transport->host_reduce = memory + mailboxes;
        if (tables)
            fill_tables(transport, (struct location *)(memory + mailboxes + host_reduce), all,
                        firsts);
        show_stores(host);
    }
    if (firsts != MPI_COMM_NULL)
        MPI_Comm_free(&firsts);
    return memory;
}

void mpi_host_open(struct mpi_host *host, MPI_Comm all, struct transport *transport)
{
    MPI_Comm_split_type(all, MPI_COMM_TYPE_SHARED, transport->rank, MPI_INFO_NULL, &host->ranks);
    if (map_shared_memory(host, all, transport))
        return;
    /* Without shared memory, each rank counts as a host. */
    mpi_host_close(host);
    const int cores = transport->topology.cores / transport->topology.ranks_on_host;
    transport->topology = (struct topology){.hosts = transport->ranks,
                                            .own.host = transport->rank,
                                            .ranks_on_host = 1,
                                            .cores = cores,
                                            .span = 1};
    host->mailboxes = host->unshared = pages_map(unshared_bytes());
    transport->host_reduce = host->mailboxes + 1;
}

void mpi_host_close(struct mpi_host *host)
{
    if (host->window != MPI_WIN_NULL)
        MPI_Win_free(&host->window);
    if (host->ranks != MPI_COMM_NULL)
        MPI_Comm_free(&host->ranks);
    pages_unmap(host->unshared, unshared_bytes());
}
