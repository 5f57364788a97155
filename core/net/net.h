/* net.h: one rank's end of the network. It sorts what arrives into events and collectives, so
 * that a rank waiting for one kind keeps receiving the other. */
#pragma once

#include "base/host.h"
#include "net/delay_line.h"
#include "net/transport.h"

#include <stdbool.h>

struct net {
    int rank, ranks, ranks_on_host;
    struct transport *transport; /* NULL for a process on its own */
    struct packet_list events, collectives;
    bool delaying;
    struct delay_line delayed;
    unsigned fruitless_waits;
};

/* Takes over the transport. */
void net_open(struct net *net, struct transport *transport);
void net_close(struct net *net);
/* From now on, arrivals are held up at random. */
void net_start_delaying(struct net *net, uint64_t seed);

void net_send(struct net *net, struct packet *packet);
/* Files what has arrived under `events` and `collectives`. */
void net_poll(struct net *net);
/* For a caller with nothing to do until a packet comes. Returns soon, whether one did or not. */
void net_wait(struct net *net);

static inline size_t net_memory(const struct net *net)
{
    return net->transport ? net->transport->unsent_bytes : 0;
}

static inline uint64_t net_ticks(const struct net *net)
{
    struct transport *transport = net->transport;
    return transport && transport->ticks ? transport->ticks(transport) : host_ticks();
}
