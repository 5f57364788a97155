#include "kernel/channel.h"

#include "base/memory.h"
#include "kernel/pe.h"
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

COLD struct channel *channel_open(struct channels *channels, int rank)
{
    struct channel *channel = must_allocate_zeroed(1, sizeof *channel);
    channel->rank = rank;
    map_put(&channels->by_rank, (uint64_t)rank, channel);
    return channel;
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

static void start_packet(struct pe *pe, struct channel *channel, size_t first_item)
{
    dispatch(pe, channel);
    const size_t needed = sizeof(struct wire_header) + first_item;
    channel->room = MAX(needed, CLAMP(channel->room, LEAST_ROOM, PACKET_BYTES));
    channel->outgoing = packet_create(channel->rank, pe->channels.colour, channel->room);
    channel->outgoing->size = sizeof(struct wire_header);
    channel->due = INFINITY;
    *wire_header_of(channel->outgoing) =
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

/* The item counts only once `size` says so, since copying a model's message may fault. */
ALWAYS_INLINE void *room_for(struct pe *pe, struct channel *channel, size_t bytes)
{
    if (unlikely(!channel->outgoing || channel->outgoing->size + bytes > channel->room))
        make_room(pe, channel, bytes);
    return channel->outgoing->bytes + channel->outgoing->size;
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
    struct key *packed = wire_write_event(room_for(pe, channel, wire_event_bytes(size)), to, size);
    packed->time = key->time;
    packed->origin = key->origin;
    packed->count = key->count;
    message_copy(packed + 1, message, size);
    channel->outgoing->size += wire_event_bytes(size);

    channel->due = MIN(channel->due, key->time);
    if (sender->record) {
        struct wire_header *header = wire_header_of(channel->outgoing);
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
    wire_write_anti(room_for(pe, channel, WIRE_ANTI_BYTES), victim.sequence);
    channel->outgoing->size += WIRE_ANTI_BYTES;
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
