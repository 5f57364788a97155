/* transport.h: the little that carries packets between ranks. MPI is behind it, or a network
 * simulated in one process. Packets from one rank to another arrive in the order sent. */
#pragma once

#include "net/topology.h"

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* Small enough that MPI libraries send it at once, without a handshake. */
enum { PACKET_BYTES = 4000 };

/* Events carry the colour of their GVT round. */
enum packet_kind {
    PACKET_EVEN_EVENTS,
    PACKET_ODD_EVENTS,
    PACKET_BUNDLE,
    PACKET_COLLECTIVE,
    PACKET_TRANSFER,
    PACKET_KINDS
};

/* From packet_create; whoever holds it last frees it. */
struct packet {
    struct packet *next;
    uint64_t held_until;
    int peer; /* the receiver on the way out, the sender on the way in */
    enum packet_kind kind;
    size_t size;
    _Alignas(16) unsigned char bytes[];
};

/* First in, first out. A zeroed list is empty. */
struct packet_list {
    struct packet *first, *last;
};

struct transport {
    int rank, ranks;
    struct topology topology;
    void *host_reduce; /* memory that the host's ranks share, zeroed at first; see host_reduce_bytes
                        */
    size_t unsent_bytes;              /* of packets that it still holds */
    bool has_backlog;                 /* some of them move only while this rank receives */
    uint64_t empty_polls;             /* in a row; whoever gets further sets it to 0 */
    uint64_t idle_ticks_before_sleep; /* in ticks, before a rank with no work may sleep */
    bool may_sleep;                   /* it has had no work for long; never so in a pause */
    /* Neither of these two waits. `receive` returns NULL if nothing has come. */
    void (*send)(struct transport *transport, struct packet *packet);
    struct packet *(*receive)(struct transport *transport);
    /* Lets others have the processor. After the first empty poll it may sleep until a packet
     * comes or a rank of its host calls `wake`, unless that has happened since the call before. */
    void (*backoff)(struct transport *transport);
    void (*wake)(struct transport *transport, int local_rank);
    /* NULL for host_ticks. A simulated network keeps its own time, so that its runs repeat. */
    uint64_t (*ticks)(struct transport *transport);
    /* Everything sent has been received by now. */
    void (*close)(struct transport *transport);
};

/* The host's reduction has a slot for the host and one for each of its ranks, each on cache lines
 * of its own.
 */
enum { HOST_REDUCE_SLOT_BYTES = 640 };

static inline size_t host_reduce_bytes(int ranks_on_host)
{
    return (size_t)(1 + ranks_on_host) * HOST_REDUCE_SLOT_BYTES;
}

/* Empty, with room for `capacity` bytes. */
struct packet *packet_create(int peer, enum packet_kind kind, size_t capacity);
void packet_list_push(struct packet_list *list, struct packet *packet);
/* Puts it after `previous`, or first if that is NULL. */
void packet_list_insert(struct packet_list *list, struct packet *previous, struct packet *packet);
/* Takes out the packet after `previous`, or the first if that is NULL. NULL if there is none. */
struct packet *packet_list_take(struct packet_list *list, struct packet *previous);
