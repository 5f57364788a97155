#include "net/collective.h"

#include <stdlib.h>
#include <string.h>

static void post(struct net *net, int to, const struct buffer *value)
{
    struct packet *packet = packet_create(to, PACKET_COLLECTIVE, value->size);
    memcpy(packet->bytes, buffer_text(value), packet->size = value->size);
    net_send(net, packet);
}

void collective_send(struct net *net, int to, const struct buffer *value)
{
    post(net, to, value);
    net_finish_sending(net);
}

static struct packet *take_from(struct net *net, int peer)
{
    struct packet *previous = NULL;
    for (struct packet *packet = net->collectives.first; packet; packet = packet->next) {
        if (packet->peer == peer) {
            net_note_progress(net);
            return packet_list_take(&net->collectives, previous);
        }
        previous = packet;
    }
    return NULL;
}

static int rank_of(const struct reduction *reduction, int member)
{
    return reduction->by_host ? topology_first_rank(&reduction->net->transport->topology, member)
                              : member;
}

static bool absorb(struct reduction *reduction, int member, combine_fn *combine)
{
    struct packet *packet = take_from(reduction->net, rank_of(reduction, member));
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

static int power_of_two_within(int count)
{
    return 1 << (31 - __builtin_clz((unsigned)count));
}

static void tell(struct reduction *reduction, int member)
{
    post(reduction->net, rank_of(reduction, member), reduction->value);
}

static void go_to_distance(struct reduction *reduction, int distance)
{
    const int own = reduction->own, doubling = power_of_two_within(reduction->members);
    reduction->distance = distance;
    if (distance < doubling)
        tell(reduction, own ^ distance);
    else if (own + doubling < reduction->members)
        tell(reduction, own + doubling);
}

/* Doubling needs a power of two. Each member beyond hands its value to one within it. */
static void begin(struct reduction *reduction)
{
    const int own = reduction->own, doubling = power_of_two_within(reduction->members);
    if (own >= doubling)
        tell(reduction, own - doubling);
    else if (own + doubling >= reduction->members)
        go_to_distance(reduction, 1);
}

void reduction_start(struct reduction *reduction, struct net *net, struct buffer *value,
                     combine_fn *combine, const void *context)
{
    *reduction =
        (struct reduction){net, value, combine, context, .own = net->rank, .members = net->ranks};
    begin(reduction);
}

void reduction_start_by_host(struct reduction *reduction, struct net *net, struct buffer *value,
                             combine_fn *combine, const void *context)
{
    const struct topology *topology = &net->transport->topology;
    *reduction = (struct reduction){net,
                                    value,
                                    combine,
                                    context,
                                    .own = topology->own.host,
                                    .members = topology->hosts,
                                    .by_host = true};
    begin(reduction);
}

bool reduction_advance(struct reduction *reduction)
{
    const int own = reduction->own, doubling = power_of_two_within(reduction->members);
    if (own >= doubling)
        return absorb(reduction, own - doubling, adopt);
    while (reduction->distance < doubling) {
        const int distance = reduction->distance;
        if (!absorb(reduction, distance ? own ^ distance : own + doubling, reduction->combine))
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
    net_finish_sending(net);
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
    const int to_parent = net->rank ? net->rank & -net->rank : 2 * power_of_two_within(net->ranks);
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

bool collective_any(struct net *net, bool condition)
{
    struct buffer flag = {0};
    buffer_set(&flag, "!", condition);
    collective_first_text(net, &flag);
    const bool found = flag.size;
    buffer_destroy(&flag);
    return found;
}
