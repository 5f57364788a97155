/* transfer.h: each rank sends bytes to whichever others it likes, and none needs to know who will
 * send to it. It ends when the counts of packets sent and received agree. Bytes from one rank to
 * another arrive in order, cut only where the sender has called transfer_advance. */
#pragma once

#include "base/map.h"
#include "net/collective.h"

typedef void receive_fn(const void *bytes, size_t size, void *context);

struct transfer {
    struct net *net;
    receive_fn *receive;
    void *context;
    struct map buffers; /* by rank */
    int64_t in_flight;  /* packets sent less packets received */
};

/* Only after a collective that follows the last transfer. */
void transfer_start(struct transfer *transfer, struct net *net, receive_fn *receive, void *context);
/* Where to add what goes to that rank. */
struct buffer *transfer_buffer(struct transfer *transfer, int rank);
/* Sends that rank's bytes if there are many, and then receives what has come. */
void transfer_advance(struct transfer *transfer, int rank);
void transfer_finish_together(struct transfer *transfer);
