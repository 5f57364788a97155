/* A model whose event is the macro STATEMENT, as C or as C++. It tries one way to write to memory,
 * with no other store that might log the same bytes. */
#include "random_model.h"

#include <assert.h>
#include <stdlib.h>
#include <time.h>
#include <wchar.h>

#include "statement.h"

#ifndef MEMBERS
#define MEMBERS
#endif

typedef struct {
    uint64_t words[8];
    MEMBERS
} state;

static size_t state_size(void)
{
    return sizeof(state);
}

static void create(void *memory)
{
    (void)memory;
}

static void step(ebb_lp *lp, void *memory, uint64_t a, uint64_t b)
{
    state *s = (state *)memory;
    STATEMENT;
}

static uint64_t summary(const void *memory)
{
    return mix_bytes(0, memory, sizeof(state));
}

static void pack(ebb_lp *lp, const void *memory)
{
    (void)lp, (void)memory;
}

static void unpack(ebb_lp *lp, void *memory)
{
    (void)lp, (void)memory;
}
