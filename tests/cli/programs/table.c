/* A model whose LPs read a table that rank 0 shares, and print what they find. */
#include <ebb.h>

#include <stdlib.h>

struct table {
    const uint32_t *squares;
    size_t count;
};

enum { LPS = 8 };

static void start(ebb_lp *lp, void *state)
{
    (void)state;
    ebb_send(lp, ebb_self(lp), 0.5, NULL, 0);
}

static void add_up(ebb_lp *lp, void *state, void *message)
{
    (void)state, (void)message;
    const struct table *table = ebb_shared(lp);
    for (size_t i = ebb_self(lp); i < table->count; i += LPS)
        if (table->squares[i] != (uint32_t)(i * i))
            ebb_fail(lp, "entry %zu is wrong", i);
    ebb_printf(lp, "%g: %zu entries\n", ebb_now(lp), table->count);
    ebb_send(lp, ebb_self(lp), 1, NULL, 0);
}

static const ebb_lp_type reader = {.name = "reader", .init = start, .forward = add_up};

static void setup(ebb_sim *sim)
{
    size_t size = 0;
    uint32_t *squares = NULL;
    if (!ebb_rank(sim)) {
        const size_t count = (size_t)ebb_integer(sim, "entries");
        size = count * sizeof *squares;
        squares = malloc(size + 1);
        for (size_t i = 0; squares && i < count; i++)
            squares[i] = (uint32_t)(i * i);
    }
    struct table *table = ebb_share(sim, sizeof *table);
    table->squares = ebb_share_input(sim, squares, &size);
    table->count = size / sizeof *squares;
    ebb_add_lps(sim, &reader, LPS);
}

static const ebb_option options[] = {{"entries", EBB_INTEGER, "10", "of the table", 0, 1e9}, {0}};

EBB_MODEL(.name = "table", .options = options, .setup = setup);
