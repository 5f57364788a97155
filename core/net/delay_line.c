#include "net/delay_line.h"

#include "base/hash.h"

/* Most delays are short, and a few are long enough for a whole GVT round to overtake them. */
enum { USUAL_DELAY = 4, LONG_DELAY = 128, ONE_LONG_IN = 16 };

void delay_line_init(struct delay_line *line, uint64_t seed)
{
    *line = (struct delay_line){.rng = seed};
}

void delay_line_push(struct delay_line *line, struct packet *packet)
{
    const uint64_t longest = hash_roll(&line->rng, ONE_LONG_IN) ? USUAL_DELAY : LONG_DELAY;
    packet->held_until = line->polls + hash_roll(&line->rng, longest);
    const int lane = (2 * packet->peer + (packet->kind == PACKET_COLLECTIVE)) % DELAY_LANES;
    packet_list_push(&line->lanes[lane], packet);
    line->occupied |= UINT32_C(1) << lane;
}

struct packet *delay_line_pop(struct delay_line *line)
{
    /* The lane of the packet that has been due longest, so that none starves. */
    struct packet_list *due = NULL;
    for (uint32_t left = line->occupied; left; left &= left - 1) {
        struct packet_list *lane = &line->lanes[__builtin_ctz(left)];
        if (lane->first->held_until <= (due ? due->first->held_until : line->polls))
            due = lane;
    }
    if (!due) {
        line->polls++;
        return NULL;
    }
    if (!due->first->next)
        line->occupied &= ~(UINT32_C(1) << (due - line->lanes));
    return packet_list_take(due, NULL);
}

void delay_line_hurry(struct delay_line *line)
{
    line->polls += hash_roll(&line->rng, LONG_DELAY);
}
