/* hash.h: bit mixing for digests, seeds and tables. Results depend on these exact functions. */
#pragma once

#include <stdint.h>
#include <string.h>

__extension__ typedef unsigned __int128 uint128;

/* 2^64 over the golden ratio: its multiples spread evenly. */
#define HASH_GOLDEN UINT64_C(0x9e3779b97f4a7c15)
/* The multipliers of Stafford's 13th mixer. */
#define HASH_FIRST UINT64_C(0xbf58476d1ce4e5b9)
#define HASH_SECOND UINT64_C(0x94d049bb133111eb)

/* One bijection for each `salt`; every input bit reaches every output bit. */
static inline uint64_t hash_salted(uint64_t word, uint64_t salt)
{
    word = ((word ^ word >> 30) * HASH_FIRST) ^ salt;
    word = (word ^ word >> 27) * HASH_SECOND;
    return word ^ word >> 31;
}

static inline uint64_t hash_word(uint64_t word)
{
    return hash_salted(word, 0);
}

static inline uint64_t hash_pair(uint64_t first, uint64_t second)
{
    return hash_word(hash_word(first + HASH_GOLDEN) + second);
}

/* FNV-1a, mixed. Checkpoints hold it. */
static inline uint64_t hash_text(const char *text)
{
    uint64_t hash = UINT64_C(0xcbf29ce484222325);
    for (; *text; text++)
        hash = (hash ^ (unsigned char)*text) * UINT64_C(0x100000001b3);
    return hash_word(hash);
}

/* A seeded stream for the kernel's own draws: uniform on 0 .. n - 1. */
static inline uint64_t hash_roll(uint64_t *state, uint64_t n)
{
    *state += HASH_GOLDEN;
    return (uint64_t)((uint128)hash_word(*state) * n >> 64);
}

/* Doubles that are not negative sort as their bits do. */
static inline uint64_t bits_of(double value)
{
    uint64_t bits;
    memcpy(&bits, &value, sizeof bits);
    return bits;
}

static inline double double_of(uint64_t bits)
{
    double value;
    memcpy(&value, &bits, sizeof value);
    return value;
}
