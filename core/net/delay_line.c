#include "net/delay_line.h"

#include "base/compiler.h"
#include "base/hash.h"

#include <stdbool.h>

/* Most delays are short, and a few are long enough for a whole GVT round to overtake them. */
enum { USUAL_DELAY = 4, LONG_DELAY = 128, ONE_LONG_IN = 16 };

void delay_line_init(struct delay_line *line, uint64_t seed)
{
    *line = (struct delay_line){.dice = seed};
}

static bool same_stream(const struct packet *a, const struct packet *b)
{
    return a->peer == b->peer && (a->kind == PACKET_COLLECTIVE) == (b->kind == PACKET_COLLECTIVE);
}

void delay_line_push(struct delay_line *line, struct packet *packet)
{
    const uint64_t longest = hash_roll(&line->dice, ONE_LONG_IN) ? USUAL_DELAY : LONG_DELAY;
    packet->held_until = line->polls + hash_roll(&line->dice, longest);

    struct packet *previous = NULL;
    for (struct packet *held = line->packets.first; held; held = held->next) {
        if (same_stream(held, packet))
            packet->held_until = MAX(packet->held_until, held->held_until);
        if (held->held_until <= packet->held_until)
            previous = held;
    }
    struct packet **link = previous ? &previous->next : &line->packets.first;
    packet->next = *link;
    *link = packet;
    if (!packet->next)
        line->packets.last = packet;
}

struct packet *delay_line_pop(struct delay_line *line)
{
    if (line->packets.first && line->packets.first->held_until <= line->polls)
        return packet_list_take(&line->packets, NULL);
    line->polls++;
    return NULL;
}
