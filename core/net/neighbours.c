#include "net/neighbours.h"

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
/* Neither MPI nor a full ring rings the bell, so a rank that awaits those looks now and then. */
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

struct packet *neighbours_receive(struct neighbours *neighbours)
{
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
    const bool must_look = neighbours->backlog.first || neighbours->transport->layout.hosts > 1;
    if (neighbours->listening)
        bell_wait(bell, must_look ? MIN(waited * NAP_A_SECOND_WAITED, LONGEST_NAP) : LONGEST_SLEEP);
    else
        bell_arm(bell);
    neighbours->listening = !neighbours->listening;
}

void neighbours_rest(struct neighbours *neighbours)
{
    const struct transport *transport = neighbours->transport;
    /* An answer from another core takes microseconds, so spinning that long beats a system call,
     * unless the rank that must answer needs this core. */
    const uint64_t spins = layout_is_crowded(&transport->layout) ? 0 : WAITS_TO_SPIN;
    if (transport->fruitless_waits <= spins)
        return;
    const double now = host_seconds();
    if (transport->fruitless_waits == spins + 1) {
        neighbours->waiting_since = now;
        neighbours->listening = false;
    }
    if (!transport->drowsy && now - neighbours->waiting_since < SECONDS_AWAKE)
        sched_yield();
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
