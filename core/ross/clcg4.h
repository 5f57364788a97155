/* clcg4.h: ROSS's generator, the sum of four linear congruential ones (L'Ecuyer and Andres, 1997).
 * Every product and sum is rounded as ROSS rounds it. */
#pragma once

#include "base/compiler.h"

#include <ross.h>

enum { CLCG4_PARTS = 4 };
static const uint32_t CLCG4_MODULI[] = {2147483647, 2147483543, 2147483423, 2147483323};
static const uint32_t CLCG4_MULTIPLIERS[] = {45991, 207707, 138556, 49689};

/* Fixes the two families from g_tw_rng_seed and g_tw_core_rng_seed. */
void clcg4_set_families(void);
/* Gives an LP the streams that break its ties. */
void clcg4_add_core_streams(tw_lp *lp, unsigned count);

/* In vectors, so that the three corrections, each a coin toss, take no branch. */
ALWAYS_INLINE double clcg4_value(const int32_t *state)
{
    typedef double pair __attribute__((vector_size(16)));
    typedef int64_t mask __attribute__((vector_size(16)));
    const pair zero = {0, 0}, one = {1, 1};
    pair u = {4.65661287524579692e-10 * state[0] - 4.65661310075985993e-10 * state[1]};
    u += (pair)((u < zero) & (mask)one);
    u += (pair){4.65661336096842131e-10 * state[2]};
    u -= (pair)((u >= one) & (mask)one);
    u -= (pair){4.65661357780891134e-10 * state[3]};
    u += (pair)((u < zero) & (mask)one);
    return u[0];
}

/* Each modulus is a little below 2^31, so folding the high bits down replaces a division. */
ALWAYS_INLINE int32_t clcg4_step(int32_t state, int part)
{
    const uint32_t modulus = CLCG4_MODULI[part];
    const uint64_t product = (uint64_t)(uint32_t)state * CLCG4_MULTIPLIERS[part];
    const uint32_t folded =
        (uint32_t)(product >> 31) * ((1U << 31) - modulus) + ((uint32_t)product & INT32_MAX);
    return (int32_t)MIN(folded, folded - modulus);
}

ALWAYS_INLINE double clcg4_next(tw_rng_stream *g)
{
    g->count++;
    for (int part = 0; part < CLCG4_PARTS; part++)
        g->Cg[part] = clcg4_step(g->Cg[part], part);
    return clcg4_value(g->Cg);
}
