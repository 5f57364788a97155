/* Rule 90 from one live cell: each cell becomes the exclusive or of its neighbours. Generation g is
 * then row g of Pascal's triangle modulo 2, which has 2^(ones in g) live cells. A live cell flips
 * its neighbours for the next generation, and a cell that is flipped looks at itself soon after. */
#include <ebb.h>

enum { FLIP, LOOK };
enum { UNDO_BY_REVERSE, UNDO_BY_SAVE, UNDO_BY_KERNEL };

struct config {
    ebb_id cells;
    int undo;
};

/* Up to --state bytes follow, to make copying dear. */
struct cell {
    uint64_t flips;
};

static const ebb_option options[] = {
    {"cells", EBB_INTEGER, "129", "in the ring", .min = 3},
    {"state", EBB_BYTES, "8", "the size of a cell", .min = sizeof(struct cell)},
    {"undo", EBB_CHOICE, "reverse", "how", .choices = "reverse|save|kernel"},
    {0},
};

static void flip_neighbours(ebb_lp *lp)
{
    const ebb_id cells = ((const struct config *)ebb_shared(lp))->cells;
    ebb_tally(lp, "alive", 1);
    ebb_send(lp, (ebb_self(lp) + 1) % cells, 0.5, &(char){FLIP}, 1);
    ebb_send(lp, (ebb_self(lp) + cells - 1) % cells, 0.5, &(char){FLIP}, 1);
}

static void init(ebb_lp *lp, void *state)
{
    (void)state;
    if (ebb_self(lp) == 0)
        flip_neighbours(lp);
}

static void forward(ebb_lp *lp, void *state, void *message)
{
    struct cell *cell = state;
    if (((const struct config *)ebb_shared(lp))->undo == UNDO_BY_SAVE)
        EBB_SAVE(lp, cell->flips);
    if (*(char *)message == LOOK) {
        *ebb_bits(lp) = (uint32_t)cell->flips;
        if (cell->flips % 2)
            flip_neighbours(lp);
        cell->flips = 0;
    } else if (cell->flips++ == 0) {
        ebb_send(lp, ebb_self(lp), 0.5, &(char){LOOK}, 1);
    }
}

static void reverse(ebb_lp *lp, void *state, void *message)
{
    struct cell *cell = state;
    if (((const struct config *)ebb_shared(lp))->undo == UNDO_BY_REVERSE)
        cell->flips = *(char *)message == LOOK ? *ebb_bits(lp) : cell->flips - 1;
}

static void setup(ebb_sim *sim)
{
    struct config *config = ebb_share(sim, sizeof *config);
    *config = (struct config){(ebb_id)ebb_integer(sim, "cells"), (int)ebb_integer(sim, "undo")};
    const ebb_lp_type type = {"cell",
                              (size_t)ebb_integer(sim, "state"),
                              init,
                              forward,
                              config->undo == UNDO_BY_KERNEL ? NULL : reverse,
                              .flat = true};
    ebb_add_lps(sim, &type, config->cells);
}

EBB_MODEL(.name = "cells", .options = options, .end = 64, .setup = setup);
