#include "net/net.h"

#include "base/hash.h"

#include <assert.h>
#include <stdlib.h>

/* Senders that never pause must not keep a rank from its own work, or from GVT. */
enum { PACKETS_A_POLL = 256 };

void net_open(struct net *net, struct transport *transport)
{
    *net = (struct net){.ranks = 1, .ranks_on_host = 1, .transport = transport};
    if (transport) {
        net->rank = transport->rank;
        net->ranks = transport->ranks;
        net->ranks_on_host = transport->topology.ranks_on_host;
    }
}

void net_close(struct net *net)
{
    assert(!net->events.first && !net->collectives.first && !net->delayed.occupied);
    bundles_destroy(&net->bundles);
    if (net->transport)
        net->transport->close(net->transport);
    net->transport = NULL;
}

void net_start_delaying(struct net *net, uint64_t seed)
{
    net->delaying = true;
    delay_line_init(&net->delayed, hash_pair(seed, (uint64_t)net->rank));
}

static void hand_over(struct net *net, struct packet *packet, uint64_t *counts)
{
    counts[packet->kind]++;
    net->transport->send(net->transport, packet);
}

void net_send(struct net *net, struct packet *packet)
{
    assert(packet->peer != net->rank);
    const struct topology *topology = &net->transport->topology;
    const int host = topology_location(topology, packet->peer).host;
    if (host == topology->own.host)
        hand_over(net, packet, net->traffic.within_host);
    else if (packet->kind >= PACKET_COLLECTIVE ||
             (packet = bundles_add(&net->bundles, host, packet)))
        hand_over(net, packet, net->traffic.between_hosts);
}

void net_flush(struct net *net)
{
    for (; net->bundles.listed; net->traffic.flushed++)
        hand_over(net, bundles_take(&net->bundles), net->traffic.between_hosts);
}

static struct packet *next_arrival(struct net *net)
{
    struct packet *packet = net->transport->receive(net->transport);
    if (!net->delaying)
        return packet;
    for (; packet; packet = net->transport->receive(net->transport))
        delay_line_push(&net->delayed, packet);
    return delay_line_pop(&net->delayed);
}

static void open_bundle(struct net *net, struct packet *bundle)
{
    size_t cursor = 0;
    for (struct packet *packet; (packet = bundle_next(bundle, &cursor));)
        if (packet->peer == net->rank)
            packet_list_push(&net->events, packet);
        else
            hand_over(net, packet, net->traffic.within_host);
    free(bundle);
}

void net_poll(struct net *net)
{
    if (net->ranks == 1)
        return;
    struct packet *packet;
    for (int i = 0; i < PACKETS_A_POLL && (packet = next_arrival(net)); i++) {
        if (packet->kind == PACKET_BUNDLE)
            open_bundle(net, packet);
        else if (packet->kind == PACKET_TRANSFER)
            packet_list_push(&net->transfers, packet);
        else
            packet_list_push(packet->kind == PACKET_COLLECTIVE ? &net->collectives : &net->events,
                             packet);
        net_note_progress(net);
    }
}

void net_wait(struct net *net)
{
    /* Holding a packet back from a rank with nothing else to do would only waste time. */
    if (net->delayed.occupied) {
        delay_line_hurry(&net->delayed);
    } else if (net->ranks > 1) {
        net->transport->empty_polls++;
        net->transport->backoff(net->transport);
    }
    net_poll(net);
}

bool net_note_idle(struct net *net, uint64_t ticks)
{
    struct transport *transport = net->transport;
    if (!transport)
        return false;
    transport->may_sleep = ticks > transport->idle_ticks_before_sleep;
    return transport->may_sleep;
}

void net_note_work(struct net *net)
{
    net_note_progress(net);
    if (net->transport)
        net->transport->may_sleep = false;
}

void net_finish_sending(struct net *net)
{
    while (net->transport && net->transport->has_backlog)
        net_wait(net);
}
