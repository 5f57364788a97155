/* shm_transport.h: the part of a transport that stays within a host. Each rank has a mailbox in
 * shared memory, where the other ranks of its host leave packets, and beside which it can sleep. */
#pragma once

#include "base/map.h"
#include "net/doorbell.h"
#include "net/shm_ring.h"
#include "net/transport.h"

struct mailbox {
    _Alignas(RING_APART) struct doorbell doorbell;
    _Atomic int core; /* where its owner is at work, from 1; 0 while it is idle or asleep */
    struct shm_ring shm_ring;
};

struct shm_transport {
    struct transport *transport;
    struct mailbox *mailboxes; /* by place; zeroed at first */

    struct packet_list backlog; /* found a ring full, or came after one that did */
    size_t sent_of_first;       /* bytes of the backlog's first packet */
    struct map incomplete;      /* packets that come in pieces, by sender */

    double waiting_since;
    bool listening; /* the doorbell is armed, and the next backoff waits for it */
};

/* These do the jobs of their namesakes in struct transport. */
void shm_transport_send(struct shm_transport *shm_transport, struct packet *packet);
struct packet *shm_transport_receive(struct shm_transport *shm_transport);
void shm_transport_backoff(struct shm_transport *shm_transport);
void shm_transport_wake(struct shm_transport *shm_transport, int local_rank);
void shm_transport_close(struct shm_transport *shm_transport);
