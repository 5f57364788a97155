/* Depots pile up the parcels that couriers bring, and ship them when a timer runs out. The model
 * uses all that ebb.h offers a model, but for the distributions, which are in draws.c. */
#include "ebb.h"

#include <stdio.h>
#include <stdlib.h>

enum { SHIP, IDLE };

struct shared {
    ebb_id depots;
    int64_t capacity;
    double every, patience, stop_at, fail_at;
    ebb_file *log;
    int64_t *price; /* each pause raises it */
};

struct parcel {
    struct parcel *next;
    double since;
};

/* Saved by the kernel. */
struct depot {
    struct parcel *pile;
    int64_t count;
};

/* Undone by its reverse handler and by EBB_SAVE. */
struct courier {
    int64_t heavy, committed;
    double last;
};

static void depot_forward(ebb_lp *lp, void *state, void *message)
{
    const struct shared *shared = ebb_shared(lp);
    struct depot *depot = state;
    if (ebb_message_size(lp) == sizeof(double)) {
        struct parcel *parcel = ebb_alloc(lp, sizeof *parcel);
        *parcel = (struct parcel){depot->pile, ebb_now(lp)};
        depot->pile = parcel;
        ebb_tally(lp, "takings", *(double *)message * (double)*shared->price);
        ebb_tally(lp, "was_idle", ebb_cancel_timer(lp, IDLE));
        const double delay = ++depot->count < shared->capacity ? shared->patience : 0.125;
        ebb_set_timer(lp, SHIP, delay, &(char){SHIP}, 1);
    } else if (*(char *)message == SHIP) {
        ebb_fprintf(lp, shared->log, "%.6f,%d,%d\n", ebb_now(lp), (int)ebb_self(lp),
                    (int)depot->count);
        for (struct parcel *parcel; (parcel = depot->pile); ebb_free(lp, parcel)) {
            depot->pile = parcel->next;
            ebb_histogram(lp, "wait", ebb_now(lp) - parcel->since);
        }
        depot->count = 0;
        ebb_set_timer(lp, IDLE, 1, &(char){IDLE}, 1);
    } else {
        ebb_printf(lp, "depot %d is idle at %.6f\n", (int)ebb_self(lp), ebb_now(lp));
    }
}

static void depot_pack(ebb_lp *lp, const void *state)
{
    for (const struct parcel *p = ((const struct depot *)state)->pile; p; p = p->next)
        ebb_pack(lp, &p->since, sizeof p->since);
}

static void depot_unpack(ebb_lp *lp, void *state)
{
    struct depot *depot = state;
    struct parcel **link = &depot->pile;
    for (int64_t i = 0; i < depot->count; i++, link = &(*link)->next) {
        *link = ebb_alloc(lp, sizeof **link);
        ebb_unpack(lp, &(*link)->since, sizeof(double));
    }
}

static void courier_init(ebb_lp *lp, void *state)
{
    (void)state;
    ebb_send(lp, ebb_self(lp), ebb_uniform(lp), NULL, 0);
}

static void courier_forward(ebb_lp *lp, void *state, void *message)
{
    (void)message;
    const struct shared *shared = ebb_shared(lp);
    struct courier *courier = state;
    const double weight = ebb_uniform(lp);
    *ebb_bits(lp) = weight > 0.5;
    courier->heavy += *ebb_bits(lp);
    EBB_SAVE(lp, courier->last);
    courier->last = ebb_now(lp);
    ebb_send(lp, ebb_below(lp, shared->depots), 0.5 + weight, &weight, sizeof weight);
    ebb_send(lp, ebb_self(lp), 2 * ebb_uniform(lp), NULL, 0);
    if (shared->stop_at && ebb_now(lp) > shared->stop_at)
        ebb_stop(lp);
    if (shared->fail_at && ebb_now(lp) > shared->fail_at)
        ebb_fail(lp, "lost a parcel of weight %.6f", weight);
}

static void courier_reverse(ebb_lp *lp, void *state, void *message)
{
    (void)message;
    ((struct courier *)state)->heavy -= *ebb_bits(lp);
}

static void courier_commit(ebb_lp *lp, void *state, void *message)
{
    (void)message;
    ((struct courier *)state)->committed += *ebb_bits(lp);
}

static void courier_finish(ebb_lp *lp, void *state)
{
    const struct courier *courier = state;
    ebb_printf(lp, "courier %d: %d heavy, %d committed, last at %.6f, now %.6f\n",
               (int)ebb_self(lp), (int)courier->heavy, (int)courier->committed, courier->last,
               ebb_now(lp));
}

static const ebb_lp_type DEPOT = {.name = "depot",
                                  .state_size = sizeof(struct depot),
                                  .forward = depot_forward,
                                  .pack = depot_pack,
                                  .unpack = depot_unpack};
static const ebb_lp_type COURIER = {.name = "courier",
                                    .state_size = sizeof(struct courier),
                                    .init = courier_init,
                                    .forward = courier_forward,
                                    .reverse = courier_reverse,
                                    .commit = courier_commit,
                                    .finish = courier_finish,
                                    .flat = true};

static ebb_id group_of(ebb_id lp, const void *shared)
{
    return lp % ((const struct shared *)shared)->depots;
}

static int rank_of(ebb_id group, int ranks, const void *shared)
{
    (void)shared;
    return (int)(group % (ebb_id)ranks);
}

static void setup(ebb_sim *sim)
{
    struct shared *shared = ebb_share(sim, sizeof *shared);
    *shared = (struct shared){.depots = (ebb_id)ebb_integer(sim, "depots"),
                              .capacity = ebb_integer(sim, "capacity") / 1024,
                              .every = ebb_real(sim, "every"),
                              .patience = ebb_integer(sim, "pace") ? 2 : 0.75,
                              .stop_at = ebb_real(sim, "stop-at"),
                              .fail_at = ebb_real(sim, "fail-at"),
                              .log = ebb_open(sim, "log"),
                              .price = calloc(1, sizeof *shared->price)};
    if (ebb_integer(sim, "closed"))
        ebb_refuse(sim, "all %d depots are closed", (int)shared->depots);
    if (ebb_given(sim, "price")) {
        FILE *file = fopen(ebb_text(sim, "price"), "r");
        *shared->price = fgetc(file) - '0';
        fclose(file);
    }
    ebb_add_lps(sim, &DEPOT, shared->depots);
    const ebb_id first_courier = ebb_add_lps(sim, &COURIER, shared->depots);
    ebb_set_lookahead(sim, 0.25);
    ebb_set_groups(sim, first_courier, group_of);
    ebb_set_group_lookahead(sim, 0.5);
    ebb_set_partition(sim, rank_of);
    if (ebb_given(sim, "every"))
        ebb_set_default_end(sim, 5 * shared->every);
    ebb_pause_at(sim, shared->every);
    ebb_printf(ebb_stand_in(sim), "%s, built with ebb %s, interface %d\n", ebb_text(sim, "title"),
               EBB_VERSION, EBB_INTERFACE);
}

struct stock {
    int64_t parcels;
    double since[1000];
};

static void take_stock(ebb_lp *lp, void *state, void *context)
{
    struct stock *stock = context;
    if (ebb_self(lp) < ((const struct shared *)ebb_shared(lp))->depots)
        for (const struct parcel *p = ((struct depot *)state)->pile; p; p = p->next)
            stock->since[stock->parcels++] = p->since;
}

static void take_a_pause(ebb_sim *sim, void *data)
{
    struct shared *shared = data;
    ebb_lp *stand_in = ebb_stand_in(sim);
    struct stock stock = {0};
    ebb_visit(sim, take_stock, &stock);
    const double sum = ebb_sum(sim, stock.since, (size_t)stock.parcels);
    ebb_sum_integers(sim, &stock.parcels, 1);
    *shared->price += 1 + (int64_t)ebb_below(stand_in, 5);
    ebb_printf(stand_in, "at %g: %d parcels, whose times sum to %.17g; price %d\n",
               ebb_now(stand_in), (int)stock.parcels, sum, (int)*shared->price);
    ebb_tally(stand_in, "stock", (double)stock.parcels);
    ebb_figure(sim, "price", (double)*shared->price);
    ebb_pause_at(sim, ebb_now(stand_in) + shared->every);
}

static void report(ebb_sim *sim, void *shared)
{
    (void)shared;
    const int rank = ebb_rank(sim), last = ebb_ranks(sim) - 1;
    size_t size;
    int *ranks = ebb_gather(sim, &rank, sizeof rank, &size);
    ebb_figure(sim, "gathered", size == (size_t)(last + 1) * sizeof rank && ranks[last] == last);
    free(ranks);
    ebb_figure(sim, "long_wait", ebb_result(sim, "wait", "p95"));
}

static void pack(ebb_lp *stand_in, const void *shared)
{
    ebb_pack(stand_in, ((const struct shared *)shared)->price, sizeof(int64_t));
}

static void unpack(ebb_lp *stand_in, void *shared)
{
    ebb_unpack(stand_in, ((struct shared *)shared)->price, sizeof(int64_t));
}

static void cleanup(void *shared)
{
    free(((struct shared *)shared)->price);
}

static const ebb_option OPTIONS[] = {
    {"depots", EBB_INTEGER, "4", "and as many couriers", .min = 1, .max = 8},
    {"capacity", EBB_BYTES, "3K", "of a depot; a parcel takes 1K", .min = 1024},
    {"every", EBB_SECONDS, "0:00:05", "the time between pauses", .min = 1},
    {"pace", EBB_CHOICE, "quick", "of the depots", .choices = "quick|slow"},
    {"stop-at", EBB_REAL, NULL, "stop after this time", .min = 0},
    {"fail-at", EBB_REAL, "auto", "fail after this time", .min = 0},
    {"closed", EBB_FLAG, "false", "refuse to run", .min = 0},
    {"title", EBB_TEXT, "Depots", "of the output", .min = 0},
    {"price", EBB_INPUT_FILE, NULL, "holds the first price, as one digit", .min = 0},
    {"log", EBB_OUTPUT_FILE, NULL, "gets a row for each shipment", .min = 0},
    {0}};

EBB_MODEL(.name = "depots", .summary = "Parcels in depots", .options = OPTIONS, .end = 12,
          .setup = setup, .pause = take_a_pause, .report = report, .pack = pack, .unpack = unpack,
          .cleanup = cleanup);
