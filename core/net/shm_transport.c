#include "net/shm_transport.h"

#include "base/compiler.h"
#include "base/host.h"

#include <sched.h>
#include <stdlib.h>
#include <string.h>

/* A ring's entry: a packet, or part of a large one. */
struct piece {
    int sender;
    enum packet_kind kind;
    size_t packet_size;
    unsigned char bytes[];
};

enum { WAITS_TO_SPIN = 64 };
/* Waking can take 100 microseconds. Busy ranks that slept sooner would make each other wait that
 * long, and so sleep again. */
static const double SECONDS_AWAKE = 1e-3, LONGEST_SLEEP = 0.1;
static const double SECONDS_OF_A_LONE_YIELD = 5e-6; /* any longer, and another process has run */
/* Neither MPI nor a full ring rings the doorbell, so a rank that tends those looks now and then. */
static const double SLEEP_PER_SECOND_WAITED = 1.0 / 16, LONGEST_POLLING_SLEEP = 2e-3;

/* Returns whether all of the packet has gone. */
static bool post(struct shm_transport *shm_transport, const struct packet *packet)
{
    struct transport *transport = shm_transport->transport;
    struct mailbox *mailbox =
        &shm_transport->mailboxes[topology_location(&transport->topology, packet->peer).local_rank];
    size_t *sent = &shm_transport->sent_of_first;
    do {
        const size_t size = MIN(packet->size - *sent, PACKET_BYTES);
        struct piece *piece = shm_ring_reserve(&mailbox->shm_ring, sizeof *piece + size);
        if (!piece)
            return false;
        *piece = (struct piece){transport->rank, packet->kind, packet->size};
        memcpy(piece->bytes, packet->bytes + *sent, size);
        shm_ring_publish(piece, sizeof *piece + size);
        doorbell_ring(&mailbox->doorbell);
        transport->empty_polls = 0;
        *sent += size;
    } while (*sent < packet->size);
    *sent = 0;
    return true;
}

static void post_backlog(struct shm_transport *shm_transport)
{
    struct packet_list *backlog = &shm_transport->backlog;
    while (backlog->first && post(shm_transport, backlog->first)) {
        shm_transport->transport->unsent_bytes -= backlog->first->size;
        free(packet_list_take(backlog, NULL));
    }
    shm_transport->transport->has_backlog = backlog->first;
}

void shm_transport_send(struct shm_transport *shm_transport, struct packet *packet)
{
    shm_transport->transport->unsent_bytes += packet->size;
    packet_list_push(&shm_transport->backlog, packet);
    post_backlog(shm_transport);
}

/* Returns the packet if this piece completes it. */
static struct packet *assemble(struct shm_transport *shm_transport, const struct piece *piece,
                               size_t size)
{
    const uint64_t sender = (uint64_t)piece->sender;
    struct packet *begun = map_get(&shm_transport->incomplete, sender);
    struct packet *packet =
        begun ? begun : packet_create(piece->sender, piece->kind, piece->packet_size);
    memcpy(packet->bytes + packet->size, piece->bytes, size);
    packet->size += size;

    const bool complete = packet->size == piece->packet_size;
    if (begun && complete)
        map_remove(&shm_transport->incomplete, sender);
    else if (!begun && !complete)
        map_put(&shm_transport->incomplete, sender, packet);
    return complete ? packet : NULL;
}

static struct mailbox *own_mailbox(const struct shm_transport *shm_transport)
{
    return &shm_transport->mailboxes[shm_transport->transport->topology.own.local_rank];
}

static void show_core(struct shm_transport *shm_transport, int core)
{
    _Atomic int *shown = &own_mailbox(shm_transport)->core;
    if (atomic_load_explicit(shown, memory_order_relaxed) != core + 1)
        atomic_store_explicit(shown, core + 1, memory_order_relaxed);
}

struct packet *shm_transport_receive(struct shm_transport *shm_transport)
{
    if (!shm_transport->transport->may_sleep)
        show_core(shm_transport, sched_getcpu());
    if (unlikely(shm_transport->backlog.first))
        post_backlog(shm_transport);
    struct shm_ring *shm_ring = &own_mailbox(shm_transport)->shm_ring;
    struct packet *packet = NULL;
    size_t size;
    for (const struct piece *piece; !packet && (piece = shm_ring_peek(shm_ring, &size));) {
        packet = assemble(shm_transport, piece, size - sizeof *piece);
        shm_ring_release(shm_ring, size);
        shm_transport->transport->empty_polls = 0;
    }
    return packet;
}

/* One call arms the doorbell and the next one waits: between them the caller has looked for news.
 */
static void sleep_on_doorbell(struct shm_transport *shm_transport, double waited)
{
    struct doorbell *doorbell = &own_mailbox(shm_transport)->doorbell;
    const struct transport *transport = shm_transport->transport;
    const bool must_look =
        shm_transport->backlog.first || transport->topology.hosts > 1 || !transport->may_sleep;
    show_core(shm_transport, -1);
    if (shm_transport->listening)
        doorbell_wait(doorbell, must_look
                                    ? MIN(waited * SLEEP_PER_SECOND_WAITED, LONGEST_POLLING_SLEEP)
                                    : LONGEST_SLEEP);
    else
        doorbell_arm(doorbell);
    shm_transport->listening = !shm_transport->listening;
}

/* The system often wakes a rank on the core of the one that woke it, and as the two then take
 * turns, it is slow to part them. */
static void move_to_free_core(struct shm_transport *shm_transport)
{
    const struct topology *topology = &shm_transport->transport->topology;
    cpu_set_t allowed, free_cores;
    if (sched_getaffinity(0, sizeof allowed, &allowed))
        return;
    free_cores = allowed;
    for (int local_rank = 0; local_rank < topology->ranks_on_host; local_rank++) {
        const int core =
            atomic_load_explicit(&shm_transport->mailboxes[local_rank].core, memory_order_relaxed);
        if (core && local_rank != topology->own.local_rank)
            CPU_CLR((size_t)core - 1, &free_cores);
    }
    if (!CPU_COUNT(&free_cores) || CPU_ISSET((size_t)sched_getcpu(), &free_cores))
        return;
    show_core(shm_transport, -1);
    sched_setaffinity(0, sizeof free_cores, &free_cores);
    sched_setaffinity(0, sizeof allowed, &allowed);
}

static void yield(struct shm_transport *shm_transport, double now)
{
    sched_yield();
    if (host_seconds() - now > SECONDS_OF_A_LONE_YIELD)
        move_to_free_core(shm_transport);
}

void shm_transport_backoff(struct shm_transport *shm_transport)
{
    const struct transport *transport = shm_transport->transport;
    /* An answer from another core takes microseconds, so spinning that long beats a system call,
     * unless the rank that must answer needs this core. */
    const uint64_t spins = topology_is_oversubscribed(&transport->topology) ? 0 : WAITS_TO_SPIN;
    if (transport->empty_polls <= spins + 1)
        shm_transport->listening = false;
    if (transport->empty_polls <= spins)
        return;
    const double now = host_seconds();
    if (transport->empty_polls == spins + 1)
        shm_transport->waiting_since = now;
    if (!transport->may_sleep && now - shm_transport->waiting_since < SECONDS_AWAKE)
        yield(shm_transport, now);
    else
        sleep_on_doorbell(shm_transport, now - shm_transport->waiting_since);
}

void shm_transport_wake(struct shm_transport *shm_transport, int local_rank)
{
    doorbell_ring(&shm_transport->mailboxes[local_rank].doorbell);
}

void shm_transport_close(struct shm_transport *shm_transport)
{
    map_destroy(&shm_transport->incomplete);
}
