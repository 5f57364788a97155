#include "net/net.h"

#include "base/hash.h"

#include <assert.h>

/* Senders that never pause must not keep a rank from its own work, or from GVT. */
enum { PACKETS_A_POLL = 256 };

void net_open(struct net *net, struct transport *transport)
{
    *net = (struct net){.ranks = 1, .ranks_on_host = 1, .transport = transport};
    if (transport) {
        net->rank = transport->rank;
        net->ranks = transport->ranks;
        net->ranks_on_host = transport->ranks_on_host;
    }
}

void net_close(struct net *net)
{
    assert(!net->events.first && !net->collectives.first && !net->delayed.occupied);
    if (net->transport)
        net->transport->close(net->transport);
    net->transport = NULL;
}

void net_start_delaying(struct net *net, uint64_t seed)
{
    net->delaying = true;
    delay_line_init(&net->delayed, hash_pair(seed, (uint64_t)net->rank));
}

void net_send(struct net *net, struct packet *packet)
{
    assert(packet->peer != net->rank);
    net->transport->send(net->transport, packet);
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

void net_poll(struct net *net)
{
    if (net->ranks == 1)
        return;
    struct packet *packet;
    for (int i = 0; i < PACKETS_A_POLL && (packet = next_arrival(net)); i++) {
        packet_list_push(packet->kind == PACKET_COLLECTIVE ? &net->collectives : &net->events,
                         packet);
        net->fruitless_waits = 0;
    }
}

void net_wait(struct net *net)
{
    /* Holding a packet back from a rank with nothing else to do would only waste time. */
    if (net->delayed.occupied)
        delay_line_hurry(&net->delayed);
    else if (net->ranks > 1 && ++net->fruitless_waits > net->transport->waits_before_rest)
        net->transport->rest(net->transport);
    net_poll(net);
}
