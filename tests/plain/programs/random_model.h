/* random_model.h: the frame of a random program, in C or in C++. The program defines `state` and
 * the functions declared here. Each event folds all of the state into a hash that decides where
 * the next event goes, so one byte that was not undone changes the rest of the run. */
#pragma once

#include <ebb.h>
#include <stdio.h>
#include <string.h>

enum { LPS = 8 };

static void create(void *memory);
static void step(ebb_lp *lp, void *memory, uint64_t a, uint64_t b);
static uint64_t summary(const void *memory);
static void pack(ebb_lp *lp, const void *memory);
static void unpack(ebb_lp *lp, void *memory);
static size_t state_size(void);

static uint64_t mix(uint64_t hash, uint64_t value)
{
    hash = (hash ^ value) * 0x9e3779b97f4a7c15U;
    return hash ^ hash >> 29;
}

static uint64_t mix_bytes(uint64_t hash, const void *bytes, size_t size)
{
    for (size_t i = 0; i < size; i++)
        hash = mix(hash, ((const unsigned char *)bytes)[i]);
    return hash;
}

static void init(ebb_lp *lp, void *memory)
{
    create(memory);
    for (uint64_t i = 0; i < 4; i++)
        ebb_send(lp, ebb_self(lp), ebb_uniform(lp), &i, sizeof i);
}

static void forward(ebb_lp *lp, void *memory, void *message)
{
    uint64_t *carried = (uint64_t *)message;
    *carried = mix(*carried, summary(memory));
    step(lp, memory, *carried >> 8, ebb_below(lp, 1U << 30));
    ebb_tally(lp, "hash", (double)(*carried % 1000003));
    ebb_send(lp, *carried % LPS, ebb_exponential(lp, 1), carried, sizeof *carried);
}

static void setup(ebb_sim *sim)
{
    static ebb_lp_type type;
    type.name = "cell";
    /* So large that the kernel would never choose a snapshot over the log. */
    type.state_size = state_size() + (1 << 14);
    type.init = init;
    type.forward = forward;
    type.pack = pack;
    type.unpack = unpack;
    ebb_add_lps(sim, &type, LPS);
}

EBB_MODEL(.name = "random", .setup = setup);
