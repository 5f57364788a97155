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
/* Neither MPI nor a full ring rings the bell, so a rank that tends those looks now and then. */
static const double NAP_A_SECOND_WAITED = 1.0 / 16, LONGEST_NAP = 2e-3;

/* Returns whether all of the packet has gone. */
static bool post(struct neighbours *neighbours, const struct packet *packet)
{
    struct transport *transport = neighbours->transport;
    struct mailbox *mailbox =
        &neighbours->mailboxes[layout_seat(&transport->layout, packet->peer).place];
    size_t *sent = &neighbours->sent_of_first;
    do {
        const size_t size = MIN(packet->size - *sent, PACKET_BYTES);
        struct piece *piece = ring_reserve(&mailbox->ring, sizeof *piece + size);
        if (!piece)
            return false;
        *piece = (struct piece){transport->rank, packet->kind, packet->size};
        memcpy(piece->bytes, packet->bytes + *sent, size);
        ring_publish(piece, sizeof *piece + size);
        bell_ring(&mailbox->bell);
        transport->fruitless_waits = 0;
        *sent += size;
    } while (*sent < packet->size);
    *sent = 0;
    return true;
}

static void post_backlog(struct neighbours *neighbours)
{
    struct packet_list *backlog = &neighbours->backlog;
    while (backlog->first && post(neighbours, backlog->first)) {
        neighbours->transport->unsent_bytes -= backlog->first->size;
        free(packet_list_take(backlog, NULL));
    }
    neighbours->transport->has_backlog = backlog->first;
}

void neighbours_send(struct neighbours *neighbours, struct packet *packet)
{
    neighbours->transport->unsent_bytes += packet->size;
    packet_list_push(&neighbours->backlog, packet);
    post_backlog(neighbours);
}

/* Returns the packet if this piece completes it. */
static struct packet *assemble(struct neighbours *neighbours, const struct piece *piece,
                               size_t size)
{
    const uint64_t sender = (uint64_t)piece->sender;
    struct packet *begun = map_get(&neighbours->incomplete, sender);
    struct packet *packet =
        begun ? begun : packet_create(piece->sender, piece->kind, piece->packet_size);
    memcpy(packet->bytes + packet->size, piece->bytes, size);
    packet->size += size;

    const bool complete = packet->size == piece->packet_size;
    if (begun && complete)
        map_remove(&neighbours->incomplete, sender);
    else if (!begun && !complete)
        map_put(&neighbours->incomplete, sender, packet);
    return complete ? packet : NULL;
}

static struct mailbox *own_mailbox(const struct neighbours *neighbours)
{
    return &neighbours->mailboxes[neighbours->transport->layout.own.place];
}

static void show_core(struct neighbours *neighbours, int core)
{
    _Atomic int *shown = &own_mailbox(neighbours)->core;
    if (atomic_load_explicit(shown, memory_order_relaxed) != core + 1)
        atomic_store_explicit(shown, core + 1, memory_order_relaxed);
}

struct packet *neighbours_receive(struct neighbours *neighbours)
{
    if (!neighbours->transport->drowsy)
        show_core(neighbours, sched_getcpu());
    if (unlikely(neighbours->backlog.first))
        post_backlog(neighbours);
    struct ring *ring = &own_mailbox(neighbours)->ring;
    struct packet *packet = NULL;
    size_t size;
    for (const struct piece *piece; !packet && (piece = ring_peek(ring, &size));) {
        packet = assemble(neighbours, piece, size - sizeof *piece);
        ring_release(ring, size);
        neighbours->transport->fruitless_waits = 0;
    }
    return packet;
}

/* One call arms the bell and the next one waits: between them the caller has looked for news. */
static void doze(struct neighbours *neighbours, double waited)
{
    struct bell *bell = &own_mailbox(neighbours)->bell;
    const struct transport *transport = neighbours->transport;
    const bool must_look =
        neighbours->backlog.first || transport->layout.hosts > 1 || !transport->drowsy;
    show_core(neighbours, -1);
    if (neighbours->listening)
        bell_wait(bell, must_look ? MIN(waited * NAP_A_SECOND_WAITED, LONGEST_NAP) : LONGEST_SLEEP);
    else
        bell_arm(bell);
    neighbours->listening = !neighbours->listening;
}

/* The system often wakes a rank on the core of the one that woke it, and as the two then take
 * turns, it is slow to part them. */
static void move_to_free_core(struct neighbours *neighbours)
{
    const struct layout *layout = &neighbours->transport->layout;
    cpu_set_t allowed, free_cores;
    if (sched_getaffinity(0, sizeof allowed, &allowed))
        return;
    free_cores = allowed;
    for (int place = 0; place < layout->ranks_on_host; place++) {
        const int core =
            atomic_load_explicit(&neighbours->mailboxes[place].core, memory_order_relaxed);
        if (core && place != layout->own.place)
            CPU_CLR((size_t)core - 1, &free_cores);
    }
    if (!CPU_COUNT(&free_cores) || CPU_ISSET((size_t)sched_getcpu(), &free_cores))
        return;
    show_core(neighbours, -1);
    sched_setaffinity(0, sizeof free_cores, &free_cores);
    sched_setaffinity(0, sizeof allowed, &allowed);
}

static void yield(struct neighbours *neighbours, double now)
{
    sched_yield();
    if (host_seconds() - now > SECONDS_OF_A_LONE_YIELD)
        move_to_free_core(neighbours);
}

void neighbours_rest(struct neighbours *neighbours)
{
    const struct transport *transport = neighbours->transport;
    /* An answer from another core takes microseconds, so spinning that long beats a system call,
     * unless the rank that must answer needs this core. */
    const uint64_t spins = layout_is_crowded(&transport->layout) ? 0 : WAITS_TO_SPIN;
    if (transport->fruitless_waits <= spins + 1)
        neighbours->listening = false;
    if (transport->fruitless_waits <= spins)
        return;
    const double now = host_seconds();
    if (transport->fruitless_waits == spins + 1)
        neighbours->waiting_since = now;
    if (!transport->drowsy && now - neighbours->waiting_since < SECONDS_AWAKE)
        yield(neighbours, now);
    else
        doze(neighbours, now - neighbours->waiting_since);
}

void neighbours_wake(struct neighbours *neighbours, int place)
{
    bell_ring(&neighbours->mailboxes[place].bell);
}

void neighbours_close(struct neighbours *neighbours)
{
    map_destroy(&neighbours->incomplete);
}
