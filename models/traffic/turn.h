/* turn.h: the order in which a node serves its links in one second. */
#pragma once

#include <portable_math.h>
#include <stdint.h>

/* Taking links by rising turn draws them without replacement, with their flows as weights. It is
 * a hash, so that a link that sleeps through a second changes no other link's turn. */
static inline double traffic_turn(uint64_t seed, uint32_t link, int32_t second, double flow)
{
    uint64_t bits = seed;
    for (int round = 0; round < 3; round++) {
        bits = (bits + ((uint64_t)link << 32 | (uint32_t)second) + 1) * 0x9e3779b97f4a7c15U;
        bits ^= bits >> 29;
    }
    return -portable_log((double)((bits >> 11) + 1) * 0x1p-53) / flow;
}
