/* wire.h: the layout of a packet of events: a header, then items, each a multiple of 8 bytes.
 * All ranks run the same program on the same kind of machine, so values travel as they are. */
#pragma once

#include "net/transport.h"
#include "queue/key.h"

struct wire_header {
    int sender;
    uint32_t number;    /* on its channel; wraps round */
    double latest_send; /* of the events that may yet be cancelled; below 0 if none may */
};

static inline struct wire_header *wire_header_of(struct packet *packet)
{
    return (struct wire_header *)packet->bytes;
}

/* An item starts with a word that holds a receiver's id below one of these, or below the size of
 * a message that is smaller than they are. */
enum { WIRE_LARGE = (1 << (64 - ID_BITS)) - 2, WIRE_ANTI };

struct wire_item {
    bool anti;
    uint64_t sequence; /* of an anti-message's victim */
    uint64_t receiver;
    size_t size;
    const struct key *key; /* the message follows it */
};

static inline size_t wire_event_bytes(size_t size)
{
    return (size >= WIRE_LARGE ? 16 : 8) + sizeof(struct key) + round_up(size, 8);
}

enum { WIRE_ANTI_BYTES = 16 };

/* Returns where the key goes, and after it the message. */
static inline struct key *wire_write_event(void *at, uint64_t receiver, size_t size)
{
    uint64_t *word = at;
    *word++ = (uint64_t)MIN(size, WIRE_LARGE) << ID_BITS | receiver;
    if (unlikely(size >= WIRE_LARGE))
        *word++ = size;
    return (struct key *)word;
}

static inline void wire_write_anti(void *at, uint64_t sequence)
{
    uint64_t *word = at;
    word[0] = (uint64_t)WIRE_ANTI << ID_BITS;
    word[1] = sequence;
}

/* Returns where the next item starts. */
static inline const unsigned char *wire_read(const unsigned char *at, struct wire_item *item)
{
    const uint64_t *word = (const uint64_t *)at;
    *item = (struct wire_item){.receiver = word[0] & (ID_LIMIT - 1), .size = word[0] >> ID_BITS};
    if (unlikely(item->size == WIRE_ANTI)) {
        item->anti = true;
        item->sequence = word[1];
        return at + WIRE_ANTI_BYTES;
    }
    if (unlikely(item->size == WIRE_LARGE))
        item->size = *++word;
    item->key = (const struct key *)(word + 1);
    return at + wire_event_bytes(item->size);
}
