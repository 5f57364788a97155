/* transport.h: the little that carries packets between ranks. MPI is behind it, or a network
 * simulated in one process. Packets from one rank to another arrive in the order sent. */
#pragma once

#include <stddef.h>
#include <stdint.h>

/* Small enough that MPI libraries send it at once, without a handshake. */
enum { PACKET_BYTES = 4000 };

/* Events carry the colour of their GVT round. */
enum packet_kind { PACKET_EVEN_EVENTS, PACKET_ODD_EVENTS, PACKET_COLLECTIVE, PACKET_KINDS };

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
    int ranks_on_host;
    unsigned waits_before_rest;
    size_t unsent_bytes; /* of packets that it still holds */
    /* Neither of these two waits. `receive` returns NULL if nothing has come. */
    void (*send)(struct transport *transport, struct packet *packet);
    struct packet *(*receive)(struct transport *transport);
    /* Lets others have the processor. */
    void (*rest)(struct transport *transport);
    /* NULL for host_ticks. A simulated network keeps its own time, so that its runs repeat. */
    uint64_t (*ticks)(struct transport *transport);
    /* Everything sent has been received by now. */
    void (*close)(struct transport *transport);
};

/* Empty, with room for `capacity` bytes. */
struct packet *packet_create(int peer, enum packet_kind kind, size_t capacity);
void packet_list_push(struct packet_list *list, struct packet *packet);
/* Takes out the packet after `previous`, or the first if that is NULL. NULL if there is none. */
struct packet *packet_list_take(struct packet_list *list, struct packet *previous);
