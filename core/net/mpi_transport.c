#include "net/mpi_transport.h"

#include "base/compiler.h"
#include "base/memory.h"
#include "net/mpi_host.h"

#include <stdlib.h>
#include <string.h>

/* MPI counts in ints, so a large packet goes in pieces. */
enum { POSTED_RECEIVES = 8, LARGEST_PIECE = 1 << 30 };

/* In ticks: some 40 microseconds where others need the core, and else a millisecond. */
enum { SHORT_IDLE = 100000, LONG_IDLE = 2500000 };

struct sending {
    MPI_Request request;
    struct packet *packet; /* freed when the request is done; NULL for any piece but the last */
};

/* MPI carries the packets between hosts. One that fits a posted receive is one message, tagged with
 * its kind. A larger one is announced there, which keeps its place in the order, and follows on
 * `bulk`. */
struct mpi_transport {
    struct transport transport;
    struct mpi_host host;
    struct shm_transport shm_transport;
    bool far_first; /* the two kinds of sender take turns, so that neither starves */
    MPI_Comm packets, bulk;
    MPI_Request receives[POSTED_RECEIVES];
    struct packet *landing[POSTED_RECEIVES];
    int oldest_receive; /* MPI matches receives in the order posted */
    struct sending *sends;
    size_t first_send, send_count, send_capacity;
};

bool mpi_was_launched(void)
{
    static const char *const signs[] = {
        "OMPI_COMM_WORLD_SIZE", "PMIX_RANK",   "PMI_RANK",   "PMI_FD", "PMI_PORT",
        "MPIRUN_RANK",          "PALS_RANKID", "ALPS_APP_PE"};
    for (size_t i = 0; i < COUNT_OF(signs); i++)
        if (getenv(signs[i]))
            return true;
    /* A lone Slurm task may be a user's shell, where Open MPI cannot start. */
    const char *tasks = getenv("SLURM_STEP_NUM_TASKS");
    return tasks && strcmp(tasks, "1") != 0;
}

bool mpi_is_running(void)
{
    int started, stopped;
    MPI_Initialized(&started);
    MPI_Finalized(&stopped);
    return started && !stopped;
}

void mpi_start(void)
{
    /* The only window is in shared memory. Open MPI would try its other kinds too, and some of them
     * print errors on a host that lacks their hardware. */
    setenv("OMPI_MCA_osc", "sm", false);
    /* A racing rank has threads, but they leave MPI to the first. */
    int provided;
    MPI_Init_thread(NULL, NULL, MPI_THREAD_FUNNELED, &provided);
}

void mpi_stop(void)
{
    MPI_Finalize();
}

void mpi_abort(void)
{
    mpi_host_abort(MPI_COMM_WORLD);
}

static void retire_oldest_send(struct mpi_transport *mpi)
{
    struct packet *packet = mpi->sends[mpi->first_send++].packet;
    if (packet)
        mpi->transport.unsent_bytes -= packet->size;
    free(packet);
    if (2 * mpi->first_send >= mpi->send_count) {
        mpi->send_count -= mpi->first_send;
        memmove(mpi->sends, mpi->sends + mpi->first_send, mpi->send_count * sizeof *mpi->sends);
        mpi->first_send = 0;
    }
}

static void retire_finished_sends(struct mpi_transport *mpi)
{
    for (int done = 1; done && mpi->send_count;) {
        MPI_Test(&mpi->sends[mpi->first_send].request, &done, MPI_STATUS_IGNORE);
        if (done)
            retire_oldest_send(mpi);
    }
}

/* Returns where the request goes. */
static MPI_Request *note_send(struct mpi_transport *mpi, struct packet *to_free)
{
    if (mpi->send_count == mpi->send_capacity) {
        mpi->send_capacity = 2 * mpi->send_capacity + 8;
        mpi->sends = must_reallocate(mpi->sends, mpi->send_capacity * sizeof *mpi->sends);
    }
    mpi->sends[mpi->send_count].packet = to_free;
    return &mpi->sends[mpi->send_count++].request;
}

static void send_large(struct mpi_transport *mpi, struct packet *packet)
{
    MPI_Isend(&packet->size, sizeof packet->size, MPI_BYTE, packet->peer,
              PACKET_KINDS + (int)packet->kind, mpi->packets, note_send(mpi, NULL));
    for (size_t done = 0; done < packet->size; done += LARGEST_PIECE) {
        const size_t piece = MIN(packet->size - done, LARGEST_PIECE);
        MPI_Isend(packet->bytes + done, (int)piece, MPI_BYTE, packet->peer, 0, mpi->bulk,
                  note_send(mpi, done + piece == packet->size ? packet : NULL));
    }
}

static void send_packet(struct transport *transport, struct packet *packet)
{
    struct mpi_transport *mpi = (struct mpi_transport *)transport;
    if (topology_location(&transport->topology, packet->peer).host ==
        transport->topology.own.host) {
        shm_transport_send(&mpi->shm_transport, packet);
        return;
    }
    transport->unsent_bytes += packet->size;
    if (packet->size > PACKET_BYTES)
        send_large(mpi, packet);
    else
        MPI_Isend(packet->bytes, (int)packet->size, MPI_BYTE, packet->peer, (int)packet->kind,
                  mpi->packets, note_send(mpi, packet));
}

static void post_receive(struct mpi_transport *mpi, int slot)
{
    mpi->landing[slot] = packet_create(0, 0, PACKET_BYTES);
    MPI_Irecv(mpi->landing[slot]->bytes, PACKET_BYTES, MPI_BYTE, MPI_ANY_SOURCE, MPI_ANY_TAG,
              mpi->packets, &mpi->receives[slot]);
}

/* The pieces were sent along with the announcement, so this waits on no other rank's code. */
static struct packet *receive_large(struct mpi_transport *mpi, struct packet *announcement)
{
    size_t size;
    memcpy(&size, announcement->bytes, sizeof size);
    struct packet *packet = packet_create(announcement->peer, announcement->kind, size);
    free(announcement);
    for (; packet->size < size; packet->size += MIN(size - packet->size, LARGEST_PIECE))
        MPI_Recv(packet->bytes + packet->size, (int)MIN(size - packet->size, LARGEST_PIECE),
                 MPI_BYTE, packet->peer, 0, mpi->bulk, MPI_STATUS_IGNORE);
    return packet;
}

static struct packet *receive_from_afar(struct mpi_transport *mpi)
{
    const int slot = mpi->oldest_receive;
    int arrived, size;
    MPI_Status status;
    MPI_Test(&mpi->receives[slot], &arrived, &status);
    if (!arrived) {
        retire_finished_sends(mpi);
        return NULL;
    }
    struct packet *packet = mpi->landing[slot];
    post_receive(mpi, slot);
    mpi->oldest_receive = (slot + 1) % POSTED_RECEIVES;

    MPI_Get_count(&status, MPI_BYTE, &size);
    packet->size = (size_t)size;
    packet->peer = status.MPI_SOURCE;
    packet->kind = (enum packet_kind)(status.MPI_TAG % PACKET_KINDS);
    return status.MPI_TAG < PACKET_KINDS ? packet : receive_large(mpi, packet);
}

static struct packet *receive_packet(struct transport *transport)
{
    struct mpi_transport *mpi = (struct mpi_transport *)transport;
    if (transport->topology.hosts == 1)
        return shm_transport_receive(&mpi->shm_transport);
    mpi->far_first = !mpi->far_first;
    struct packet *packet = mpi->far_first ? receive_from_afar(mpi) : NULL;
    if (!packet)
        packet = shm_transport_receive(&mpi->shm_transport);
    return packet || mpi->far_first ? packet : receive_from_afar(mpi);
}

/* The rank that this one awaits may be in the program's own code, waiting for a message of this
 * one's that moves only during calls to MPI. On one host, nothing else here makes such calls. */
static void backoff(struct transport *transport)
{
    struct mpi_transport *mpi = (struct mpi_transport *)transport;
    shm_transport_backoff(&mpi->shm_transport);
    int found;
    if (mpi->shm_transport.listening && !transport->may_sleep && transport->topology.hosts == 1)
        MPI_Iprobe(MPI_ANY_SOURCE, MPI_ANY_TAG, mpi->bulk, &found, MPI_STATUS_IGNORE);
}

static void wake(struct transport *transport, int local_rank)
{
    shm_transport_wake(&((struct mpi_transport *)transport)->shm_transport, local_rank);
}

static void close_transport(struct transport *transport)
{
    struct mpi_transport *mpi = (struct mpi_transport *)transport;
    while (mpi->send_count)
        retire_finished_sends(mpi);
    for (int slot = 0; slot < POSTED_RECEIVES; slot++) {
        MPI_Cancel(&mpi->receives[slot]);
        MPI_Wait(&mpi->receives[slot], MPI_STATUS_IGNORE);
        free(mpi->landing[slot]);
    }
    shm_transport_close(&mpi->shm_transport);
    mpi_host_close(&mpi->host);
    MPI_Comm_free(&mpi->packets);
    MPI_Comm_free(&mpi->bulk);
    free(mpi->sends);
    free(mpi);
}

struct transport *mpi_transport_open(const void *communicator)
{
    if (!mpi_is_running() || (communicator && *(const MPI_Comm *)communicator == MPI_COMM_NULL))
        return NULL;

    struct mpi_transport *mpi = must_allocate_zeroed(1, sizeof *mpi);
    mpi->transport = (struct transport){.send = send_packet,
                                        .receive = receive_packet,
                                        .backoff = backoff,
                                        .wake = wake,
                                        .close = close_transport};
    MPI_Comm_dup(communicator ? *(const MPI_Comm *)communicator : MPI_COMM_WORLD, &mpi->packets);
    /* No call here checks its result, so MPI itself must end the job on an error. */
    MPI_Comm_set_errhandler(mpi->packets, MPI_ERRORS_ARE_FATAL);
    MPI_Comm_dup(mpi->packets, &mpi->bulk);
    MPI_Comm_rank(mpi->packets, &mpi->transport.rank);
    MPI_Comm_size(mpi->packets, &mpi->transport.ranks);

    mpi_host_open(&mpi->host, mpi->packets, &mpi->transport);
    mpi->transport.idle_ticks_before_sleep =
        topology_is_oversubscribed(&mpi->transport.topology) ? SHORT_IDLE : LONG_IDLE;
    mpi->shm_transport =
        (struct shm_transport){.transport = &mpi->transport, .mailboxes = mpi->host.mailboxes};

    for (int slot = 0; slot < POSTED_RECEIVES; slot++)
        post_receive(mpi, slot);
    return &mpi->transport;
}
