#include "kernel/channel.h"

#include "base/memory.h"
#include "kernel/rollback.h"
#include "kernel/wire.h"

#include <assert.h>
#include <math.h>
#include <stdlib.h>

/* A rank that talks to thousands has little for each. */
enum { LEAST_ROOM = 128 };

void channels_init(struct channels *channels)
{
    *channels = (struct channels){.colour = PACKET_EVEN_EVENTS,
                                  .earliest_event = INFINITY,
                                  .min_sent.key = key_at_start_of(INFINITY)};
}

static COLD struct channel *open_channel(struct channels *channels, int rank)
{
    struct channel *channel = must_allocate_zeroed(1, sizeof *channel);
    channel->rank = rank;
    map_put(&channels->by_rank, (uint64_t)rank, channel);
    return channel;
}

ALWAYS_INLINE struct channel *channel_with(struct channels *channels, int rank)
{
    struct channel *channel = map_get(&channels->by_rank, (uint64_t)rank);
    return likely(channel) ? channel : open_channel(channels, rank);
}

static void dispatch(struct pe *pe, struct channel *channel)
{
    if (!channel->outgoing)
        return;
    pe->channels.in_flight[pe->channels.colour]++;
    channel->outgoing->kind = pe->channels.colour;
    channel->room = 2 * channel->outgoing->size;
    net_send(pe->net, channel->outgoing);
    channel->outgoing = NULL;
}

static struct wire_header *header_of(struct packet *packet)
{
    return (struct wire_header *)packet->bytes;
}

static void start_packet(struct pe *pe, struct channel *channel, size_t first_item)
{
    dispatch(pe, channel);
    const size_t needed = sizeof(struct wire_header) + first_item;
    channel->room = MAX(needed, CLAMP(channel->room, LEAST_ROOM, PACKET_BYTES));
    channel->outgoing = packet_create(channel->rank, pe->channels.colour, channel->room);
    channel->outgoing->size = sizeof(struct wire_header);
    channel->due = INFINITY;
    *header_of(channel->outgoing) =
        (struct wire_header){pe->net->rank, channel->packets_sent++, -1};
    if (!channel->listed) {
        channel->listed = true;
        channel->next_listed = pe->channels.listed;
        pe->channels.listed = channel;
    }
}

static NOINLINE void make_room(struct pe *pe, struct channel *channel, size_t bytes)
{
    if (!channel->outgoing || channel->outgoing->size + bytes > PACKET_BYTES) {
        start_packet(pe, channel, bytes);
        return;
    }
    channel->room = MIN(4 * (channel->outgoing->size + bytes), PACKET_BYTES);
    channel->outgoing = must_reallocate(channel->outgoing, sizeof(struct packet) + channel->room);
}

ALWAYS_INLINE void *reserve(struct pe *pe, struct channel *channel, size_t bytes)
{
    if (unlikely(!channel->outgoing || channel->outgoing->size + bytes > channel->room))
        make_room(pe, channel, bytes);
    void *place = channel->outgoing->bytes + channel->outgoing->size;
    channel->outgoing->size += bytes;
    return place;
}

static void note_sent_key(struct pe *pe, const struct key *key)
{
    if (key_before(&pe->order, key, &pe->channels.min_sent.key))
        key_copy(&pe->order, &pe->channels.min_sent, key);
}

struct sent channel_send(const ebb_lp *sender, ebb_id to, const struct key *key,
                         const void *message, size_t size)
{
    struct pe *pe = sender->pe;
    struct channel *channel = channel_with(&pe->channels, mapping_owner(&pe->mapping, to));
    struct key *packed = wire_write_event(reserve(pe, channel, wire_event_bytes(size)), to, size);
    packed->time = key->time;
    packed->origin = key->origin;
    packed->count = key->count;
    message_copy(packed + 1, message, size);

    channel->due = MIN(channel->due, key->time);
    if (sender->record) {
        struct wire_header *header = header_of(channel->outgoing);
        header->latest_send = MAX(header->latest_send, sender->now);
    }
    if (unlikely(key->time <= pe->channels.earliest_event)) {
        pe->channels.earliest_event = key->time;
        note_sent_key(pe, packed);
    }
    return (struct sent){.rank = channel->rank, .sequence = channel->sent++};
}

void channel_send_anti(struct pe *pe, struct sent victim, const struct key *cause)
{
    struct channel *channel = channel_with(&pe->channels, victim.rank);
    wire_write_anti(reserve(pe, channel, WIRE_ANTI_BYTES), victim.sequence);
    channel->due = -INFINITY;
    note_sent_key(pe, cause);
    pe->counts.anti_messages++;
}

void channels_flush_until(struct pe *pe, double time)
{
    for (struct channel **link = &pe->channels.listed, *channel; (channel = *link);) {
        channel->listed = channel->due > time;
        if (channel->listed) {
            link = &channel->next_listed;
        } else {
            dispatch(pe, channel);
            *link = channel->next_listed;
        }
    }
    net_flush(pe->net);
}

void channels_flush(struct pe *pe)
{
    channels_flush_until(pe, INFINITY);
}

void channels_set_colour(struct pe *pe, enum packet_kind colour)
{
    struct channels *channels = &pe->channels;
    channels_flush_until(pe, pe->gvt.key.time);
    channels->colour = colour;
    channels->earliest_event = INFINITY;
    for (const struct channel *held = channels->listed; held; held = held->next_listed)
        channels->earliest_event = MIN(channels->earliest_event, held->due);
    channels->min_sent.key = key_at_start_of(channels->earliest_event);
}

static void unpack(struct pe *pe, struct channel *channel, struct packet *packet)
{
    const struct packet_events packet_events = {.first = channel->received,
                                                .latest_send = header_of(packet)->latest_send,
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
    return header_of(packet)->number - channel->packets_received;
}

static void take_in(struct pe *pe, struct packet *packet)
{
    struct channel *channel = channel_with(&pe->channels, header_of(packet)->sender);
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

void channels_deliver(struct pe *pe)
{
    if (!pe->net->events.first)
        return;
    const enum activity interrupted = pe_switch_to(pe, ACTIVITY_NETWORK);
    for (struct packet *packet; (packet = packet_list_take(&pe->net->events, NULL));)
        take_in(pe, packet);
    pe_switch_to(pe, interrupted);
}

void channels_clear_remote_index(struct pe *pe)
{
    size_t cursor = 0;
    for (struct channel *channel; (channel = map_next(&pe->channels.by_rank, &cursor));)
        remote_index_clear(&channel->remote_index, &pe->pool);
}

void channels_destroy(struct pe *pe)
{
    channels_clear_remote_index(pe);
    size_t cursor = 0;
    for (struct channel *channel; (channel = map_next(&pe->channels.by_rank, &cursor));) {
        assert(!channel->outgoing);
        free(channel);
    }
    map_destroy(&pe->channels.by_rank);
}
