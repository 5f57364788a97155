/* delay_line.h: holds arriving packets for a random number of polls, to shake out what depends on
 * timing. It keeps the order that the kernel may rely on: that of one sender's events, and that
 * of its collectives. */
#pragma once

#include "net/transport.h"

enum { DELAY_LANES = 32 };

struct delay_line {
    struct packet_list lanes[DELAY_LANES]; /* packets overtake only those in other lanes */
    uint32_t occupied;                     /* a bit for each lane */
    uint64_t polls, rng;
};

void delay_line_init(struct delay_line *line, uint64_t seed);
void delay_line_push(struct delay_line *line, struct packet *packet);
struct packet *delay_line_pop(struct delay_line *line);
/* Counts as many polls. */
void delay_line_hurry(struct delay_line *line);
