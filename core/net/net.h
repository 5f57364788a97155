/* net.h: one rank's end of the network. It sorts what arrives into events and collectives, so
 * that a rank waiting for one kind keeps receiving the other. Collectives keep their order from
 * one rank to another; events need not. */
#pragma once

#include "base/host.h"
#include "net/bundles.h"
#include "net/delay_line.h"

/* What a rank has sent, by kind of packet. */
struct traffic {
    uint64_t within_host[PACKET_KINDS], between_hosts[PACKET_KINDS];
    uint64_t flushed; /* of the latter, those that left before they were full */
};

struct net {
    int rank, ranks, ranks_on_host;
    struct transport *transport; /* NULL for a process on its own */
    struct packet_list events, collectives, transfers;
    struct bundles bundles;
    struct traffic traffic;
    bool delaying;
    struct delay_line delayed;
};

/* Takes over the transport. */
void net_open(struct net *net, struct transport *transport);
void net_close(struct net *net);
/* From now on, arrivals are held up at random. */
void net_start_delaying(struct net *net, uint64_t seed);

/* Events for another host may be held until the next flush. */
void net_send(struct net *net, struct packet *packet);
void net_flush(struct net *net);
/* Files what has arrived under `events` and `collectives`. */
void net_poll(struct net *net);

/* Polls, for a caller with nothing to do until a packet comes or a rank of its host wakes it. It
 * may return before that. From the second call in a row it may sleep, so between calls the caller
 * must look at all that it waits for, and say if it has got further. */
void net_wait(struct net *net);
/* Before code that does not poll: waits until no other rank depends on this one's polling. */
void net_finish_sending(struct net *net);

/* For a rank that has had no work for that many ticks. Returns whether that is long enough to sleep
 * at once whenever it waits, which it then does until it has had work again. */
bool net_note_idle(struct net *net, uint64_t ticks);
void net_note_work(struct net *net);

static inline void net_note_progress(struct net *net)
{
    if (net->transport)
        net->transport->empty_polls = 0;
}

static inline size_t net_memory(const struct net *net)
{
    return net->transport ? net->transport->unsent_bytes : 0;
}

static inline uint64_t net_ticks(const struct net *net)
{
    struct transport *transport = net->transport;
    return transport && transport->ticks ? transport->ticks(transport) : host_ticks();
}
