/* shm_transport.h: the part of a transport that stays within a host. Each rank has a mailbox in
 * shared memory, where its neighbours leave packets, and beside which it can sleep. */
#pragma once

#include "base/map.h"
#include "net/doorbell.h"
#include "net/shm_ring.h"
#include "net/transport.h"

struct mailbox {
    _Alignas(RING_APART) struct bell bell;
    _Atomic int core; /* where its owner is at work, from 1; 0 while it is drowsy or dozes */
    struct ring ring;
};

struct neighbours {
    struct transport *transport;
    struct mailbox *mailboxes; /* by place; zeroed at first */

    struct packet_list backlog; /* found a ring full, or came after one that did */
    size_t sent_of_first;       /* bytes of the backlog's first packet */
    struct map incomplete;      /* packets that come in pieces, by sender */

    double waiting_since;
    bool listening; /* the bell is armed, and the next rest waits for it */
};

/* These do the jobs of their namesakes in struct transport. */
void neighbours_send(struct neighbours *neighbours, struct packet *packet);
struct packet *neighbours_receive(struct neighbours *neighbours);
void neighbours_rest(struct neighbours *neighbours);
void neighbours_wake(struct neighbours *neighbours, int place);
void neighbours_close(struct neighbours *neighbours);
