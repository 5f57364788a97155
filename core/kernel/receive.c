#include "kernel/receive.h"

#include "kernel/rollback.h"
#include "kernel/wire.h"

#include <assert.h>
#include <stdlib.h>

static void unpack(struct pe *pe, struct channel *channel, struct packet *packet)
{
    const struct packet_events packet_events = {.first = channel->received,
                                                .latest_send = wire_header_of(packet)->latest_send,
                                                .capacity = MIN(packet->size, PACKET_BYTES) /
                                                            wire_event_bytes(0)};
    struct event **noted =
        packet_events.latest_send >= 0
            ? remote_index_open(&channel->remote_index, &pe->pool, packet_events, pe->gvt.key.time)
            : NULL;

    const unsigned char *end = packet->bytes + packet->size;
    for (const unsigned char *at = packet->bytes + sizeof(struct wire_header); at < end;) {
        struct wire_item item;
        at = wire_read(at, &item);
        if (item.anti) {
            cancel_event(pe, remote_index_find(&channel->remote_index, item.sequence));
            continue;
        }
        assert(item.key->time >= pe->gvt.key.time);
        struct lp *receiver = lp_table_find(&pe->lp_table, item.receiver);
        struct event *event = event_create(&pe->pool, receiver, *item.key, item.key + 1, item.size);
        event->remote = true;
        queue_insert(&pe->queue, &event->key);
        channel->received++;
        if (noted)
            *noted++ = event;
    }
}

/* How many packets must come before this one. */
static uint32_t lead_of(const struct channel *channel, struct packet *packet)
{
    return wire_header_of(packet)->number - channel->packets_received;
}

static void take_in(struct pe *pe, struct packet *packet)
{
    struct channel *channel = channel_with(&pe->channels, wire_header_of(packet)->sender);
    struct packet_list *early = &channel->early;
    struct packet *previous = early->last;
    if (previous && lead_of(channel, packet) < lead_of(channel, previous)) {
        previous = NULL;
        for (struct packet *held = early->first; lead_of(channel, held) < lead_of(channel, packet);
             held = held->next)
            previous = held;
    }
    packet_list_insert(early, previous, packet);

    while (early->first && !lead_of(channel, early->first)) {
        packet = packet_list_take(early, NULL);
        channel->packets_received++;
        pe->channels.in_flight[packet->kind]--;
        unpack(pe, channel, packet);
        free(packet);
    }
}

void receive_events(struct pe *pe)
{
    if (!pe->net->events.first)
        return;
    const enum activity interrupted = pe_switch_to(pe, ACTIVITY_NETWORK);
    for (struct packet *packet; (packet = packet_list_take(&pe->net->events, NULL));)
        take_in(pe, packet);
    pe_switch_to(pe, interrupted);
}
