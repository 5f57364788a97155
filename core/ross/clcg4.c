#include "ross/clcg4.h"

#include "ross/shim.h"

/* Streams start 2^72 draws apart, and substreams 2^41. */
enum { STREAM_BITS = 72, SUBSTREAM_BITS = 41, NUMBER_BITS = 64 };

/* Multipliers that go 2^i draws forward, and one draw back. */
static uint32_t leaps[STREAM_BITS + NUMBER_BITS][CLCG4_PARTS], back[CLCG4_PARTS];

ALWAYS_INLINE uint32_t times(uint32_t a, uint32_t b, int part)
{
    return (uint32_t)((uint64_t)a * b % CLCG4_MODULI[part]);
}

ALWAYS_INLINE void leap(int32_t *state, const uint32_t *multipliers)
{
    for (int part = 0; part < CLCG4_PARTS; part++)
        state[part] = (int32_t)times((uint32_t)state[part], multipliers[part], part);
}

static void work_out_multipliers(int part)
{
    leaps[0][part] = CLCG4_MULTIPLIERS[part];
    for (size_t i = 1; i < COUNT_OF(leaps); i++)
        leaps[i][part] = times(leaps[i - 1][part], leaps[i - 1][part], part);
    /* The modulus is prime, so this power is the inverse. */
    back[part] = 1;
    for (uint32_t power = CLCG4_MODULI[part] - 2; power; power &= power - 1)
        back[part] = times(back[part], leaps[__builtin_ctz(power)][part], part);
}

static int32_t clamp_seed(int64_t seed, int part)
{
    return (int32_t)CLAMP(seed, 1, (int64_t)CLCG4_MODULI[part] - 1);
}

void clcg4_set_families(void)
{
    const int32_t *given[] = {g_tw_rng_seed, g_tw_core_rng_seed};
    for (int part = 0; part < CLCG4_PARTS; part++) {
        work_out_multipliers(part);
        for (int family = 0; family < 2; family++)
            shim.families[family].seed[part] = given[family]
                                                   ? clamp_seed((uint32_t)given[family][part], part)
                                                   : 11111111 * (CLCG4_PARTS * family + part + 1);
    }
}

void rng_init_generator(tw_rng_stream *g, SeedType where, tw_rng *family)
{
    (void)family;
    if (where == InitialSeed)
        memcpy(g->Lg, g->Ig, sizeof g->Lg);
    else if (where == NewSeed)
        leap(g->Lg, leaps[SUBSTREAM_BITS]);
    memcpy(g->Cg, g->Lg, sizeof g->Cg);
}

void rng_set_seed(tw_rng_stream *g, uint32_t seed[4], tw_rng *family)
{
    for (int part = 0; part < CLCG4_PARTS; part++)
        g->Ig[part] = clamp_seed(seed[part], part);
    rng_init_generator(g, InitialSeed, family);
}

void(tw_rand_initial_seed)(tw_rng_stream *g, tw_lpid number, tw_rng *family)
{
    if (!back[0])
        shim_fail("tw_rand_initial_seed is called before tw_init");
    memcpy(g->Ig, (family ? family : g_tw_pe->rng)->seed, sizeof g->Ig);
    for (; number; number &= number - 1)
        leap(g->Ig, leaps[STREAM_BITS + __builtin_ctzll(number)]);
    rng_init_generator(g, InitialSeed, family);
    g->count = 0;
}

static tw_rng_stream *make_streams(unsigned count, tw_lpid first, tw_rng *family)
{
    tw_rng_stream *streams = shim_allocate(count * sizeof *streams);
    for (unsigned i = 0; i < count; i++)
        tw_rand_initial_seed(&streams[i], first + i, family);
    return streams;
}

void clcg4_add_core_streams(tw_lp *lp, unsigned count)
{
    const uint32_t model_streams = (uint32_t)(g_tw_nRNG_per_lp * g_tw_total_lps);
    lp->core_rng = make_streams(MAX(count, 1), model_streams + lp->gid * g_tw_nRNG_core_per_lp,
                                g_tw_pe->core_rng);
}

void(tw_rand_init_streams)(tw_lp *lp, unsigned streams, unsigned core_streams)
{
    clcg4_add_core_streams(lp, core_streams);
    lp->rng = make_streams(streams, lp->gid * g_tw_nRNG_per_lp, g_tw_pe->rng);
}

void rng_get_state(tw_rng_stream *g, uint32_t state[4])
{
    memcpy(state, g->Cg, sizeof g->Cg);
}

void rng_write_state(tw_rng_stream *g, FILE *file)
{
    fprintf(file, "%d %d %d %d \n", g->Cg[0], g->Cg[1], g->Cg[2], g->Cg[3]);
}

double rng_gen_val(tw_rng_stream *g)
{
    return clcg4_next(g);
}

double rng_gen_reverse_val(tw_rng_stream *g)
{
    g->count--;
    leap(g->Cg, back);
    return clcg4_value(g->Cg);
}
