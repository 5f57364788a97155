/* channel.h: events and anti-messages between ranks, packed many to a packet.
 * Invariant: a channel is first in, first out, so both ends number its events alike, and an
 * anti-message never overtakes its victim. Channels exist only between ranks that talk. */
#pragma once

#include "base/map.h"
#include "kernel/record.h"
#include "kernel/remote_index.h"
#include "net/transport.h"

#include <ebb.h>

struct channel {
    int rank;
    uint64_t sent, received; /* events */
    uint32_t packets_sent, packets_received;
    struct packet *outgoing;
    size_t room;              /* in it; enough for a packet like the last */
    double due;               /* the time of its earliest event; -INFINITY with an anti-message */
    struct packet_list early; /* have overtaken another, and wait for it; in order */
    bool listed;
    struct channel *next_listed;
    struct remote_index remote_index;
};

struct channels {
    struct map by_rank;
    struct channel *listed; /* all that have an outgoing packet are among these */
    enum packet_kind colour;
    int64_t in_flight[2]; /* packets sent less packets received, by colour */
    /* Of what is held here, or was sent since the colour last changed: */
    double earliest_event;
    struct long_key min_sent; /* nothing there can cause a rollback to before this */
};

void channels_init(struct channels *channels);
void channels_destroy(struct pe *pe);

struct sent channel_send(const ebb_lp *sender, ebb_id to, const struct key *key,
                         const void *message, size_t size);
/* `cause` is the key of the undone event that sent the victim. */
void channel_send_anti(struct pe *pe, struct sent victim, const struct key *cause);

/* Sends the packets that are only partly full. */
void channels_flush(struct pe *pe);
/* The same, but for those that hold only events after `time`. */
void channels_flush_until(struct pe *pe, double time);
/* Forgets what has been sent. A packet takes its colour when it leaves. */
void channels_set_colour(struct pe *pe, enum packet_kind colour);
/* Only when no rank has any history. */
void channels_clear_remote_index(struct pe *pe);

struct channel *channel_open(struct channels *channels, int rank);

ALWAYS_INLINE struct channel *channel_with(struct channels *channels, int rank)
{
    struct channel *channel = map_get(&channels->by_rank, (uint64_t)rank);
    return likely(channel) ? channel : channel_open(channels, rank);
}
