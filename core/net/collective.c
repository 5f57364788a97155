#include "net/collective.h"

#include <stdlib.h>
#include <string.h>

void collective_send(struct net *net, int to, const struct buffer *value)
{
    struct packet *packet = packet_create(to, PACKET_COLLECTIVE, value->size);
    memcpy(packet->bytes, buffer_text(value), packet->size = value->size);
    net_send(net, packet);
}

static struct packet *take_from(struct net *net, int peer)
{
    struct packet *previous = NULL;
    for (struct packet *packet = net->collectives.first; packet; packet = packet->next) {
        if (packet->peer == peer)
            return packet_list_take(&net->collectives, previous);
        previous = packet;
    }
    return NULL;
}

static bool absorb(struct reduction *reduction, int peer, combine_fn *combine)
{
    struct packet *packet = take_from(reduction->net, peer);
    if (!packet)
        return false;
    combine(reduction->value, packet->bytes, packet->size, reduction->context);
    free(packet);
    return true;
}

static void adopt(struct buffer *value, const void *other, size_t size, const void *context)
{
    (void)context;
    buffer_set(value, other, size);
}

/* Doubling needs a power of two. Each rank beyond hands its value to a host within it. */
static int doubling_ranks(const struct net *net)
{
    return 1 << (31 - __builtin_clz((unsigned)net->ranks));
}

static void go_to_distance(struct reduction *reduction, int distance)
{
    struct net *net = reduction->net;
    const int doubling = doubling_ranks(net);
    reduction->distance = distance;
    if (distance < doubling)
        collective_send(net, net->rank ^ distance, reduction->value);
    else if (net->rank + doubling < net->ranks)
        collective_send(net, net->rank + doubling, reduction->value);
}

void reduction_start(struct reduction *reduction, struct net *net, struct buffer *value,
                     combine_fn *combine, const void *context)
{
    *reduction = (struct reduction){net, value, combine, context, 0};
    const int doubling = doubling_ranks(net);
    if (net->rank >= doubling)
        collective_send(net, net->rank - doubling, value);
    else if (net->rank + doubling >= net->ranks)
        go_to_distance(reduction, 1);
}

bool reduction_advance(struct reduction *reduction)
{
    const int rank = reduction->net->rank, doubling = doubling_ranks(reduction->net);
    if (rank >= doubling)
        return absorb(reduction, rank - doubling, adopt);
    while (reduction->distance < doubling) {
        const int distance = reduction->distance;
        if (!absorb(reduction, distance ? rank ^ distance : rank + doubling, reduction->combine))
            return false;
        go_to_distance(reduction, distance ? 2 * distance : 1);
    }
    return true;
}

void collective_reduce(struct net *net, struct buffer *value, combine_fn *combine,
                       const void *context)
{
    struct reduction reduction;
    reduction_start(&reduction, net, value, combine, context);
    while (!reduction_advance(&reduction))
        net_wait(net);
}

void collective_receive(struct net *net, int from, struct buffer *value)
{
    struct packet *packet;
    while (!(packet = take_from(net, from)))
        net_wait(net);
    buffer_append(value, packet->bytes, packet->size);
    free(packet);
}

void collective_gather(struct net *net, struct buffer *value)
{
    for (int distance = 1; distance < net->ranks; distance *= 2) {
        if (net->rank & distance) {
            collective_send(net, net->rank - distance, value);
            buffer_clear(value);
            return;
        }
        if (net->rank + distance >= net->ranks)
            continue;
        collective_receive(net, net->rank + distance, value);
    }
}

void collective_broadcast(struct net *net, struct buffer *value)
{
    /* The tree of the gather, the other way. */
    const int to_parent = net->rank ? net->rank & -net->rank : 2 * doubling_ranks(net);
    if (net->rank) {
        buffer_clear(value);
        collective_receive(net, net->rank - to_parent, value);
    }
    for (int distance = to_parent / 2; distance; distance /= 2)
        if (net->rank + distance < net->ranks)
            collective_send(net, net->rank + distance, value);
}

void collective_gather_everywhere(struct net *net, struct buffer *value)
{
    collective_gather(net, value);
    collective_broadcast(net, value);
}

/* A value is empty, or a rank and its text. */
static void keep_lower_rank(struct buffer *value, const void *other, size_t size,
                            const void *context)
{
    (void)context;
    if (size && (!value->size || *(const int *)other < *(const int *)(void *)value->bytes))
        buffer_set(value, other, size);
}

void collective_first_text(struct net *net, struct buffer *text)
{
    struct buffer value = {0};
    if (text->size) {
        buffer_append(&value, &net->rank, sizeof net->rank);
        buffer_append(&value, text->bytes, text->size);
    }
    collective_reduce(net, &value, keep_lower_rank, NULL);
    if (value.size)
        buffer_set(text, value.bytes + sizeof net->rank, value.size - sizeof net->rank);
    buffer_destroy(&value);
}
