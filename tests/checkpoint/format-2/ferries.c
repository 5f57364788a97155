/* Uses all that checkpoint format 2 can hold. Ebb 1.1.0 wrote the files beside this one, on two
 * ranks, so neither they nor this model may change:
 *
 *   ebb ./ferries.so --end=6 --warmup=1 --output=out --log=log --series=series.csv
 *       --series-every=2 --per-lp=per-lp.csv --checkpoint=saved
 */
#include <ebb.h>
#include <math.h>

enum { PORTS = 5 };

struct world {
    double pace;
    ebb_file *log;
};

struct port {
    uint64_t count, *berths;
};

static void sail(ebb_lp *lp, uint64_t cargo)
{
    const struct world *world = ebb_shared(lp);
    ebb_use_stream(lp, 1 + cargo % 2);
    /* Whole times make ties, which the priorities decide. */
    ebb_set_priority(lp, (int)(cargo % 3) - 1);
    const double delay = 1 + floor(ebb_exponential(lp, world->pace));
    ebb_send(lp, ebb_below(lp, PORTS), delay, &cargo, sizeof cargo);
}

static void init(ebb_lp *lp, void *state)
{
    ((struct port *)state)->berths = ebb_alloc(lp, 2 * sizeof(uint64_t));
    for (uint64_t cargo = 0; cargo < 3; cargo++)
        sail(lp, cargo + ebb_self(lp));
}

static void forward(ebb_lp *lp, void *state, void *message)
{
    struct port *port = state;
    if (!ebb_message_size(lp)) {
        ebb_printf(lp, "port %d is quiet at %g\n", (int)ebb_self(lp), ebb_now(lp));
        return;
    }
    uint64_t *berth = &port->berths[port->count++ % 2];
    *berth = (7 * *berth + *(uint64_t *)message) % 101;
    ebb_tally(lp, "cargo", (double)*berth - 50.5);
    ebb_histogram(lp, "sizes", (double)*berth);
    ebb_level(lp, "stock", (double)*berth);
    ebb_fprintf(lp, ((const struct world *)ebb_shared(lp))->log, "%d\n", (int)*berth);
    ebb_set_timer(lp, 2, 1.5, NULL, 0);
    sail(lp, *berth);
}

static void pack(ebb_lp *lp, const void *state)
{
    ebb_pack(lp, ((const struct port *)state)->berths, 2 * sizeof(uint64_t));
}

static void unpack(ebb_lp *lp, void *state)
{
    struct port *port = state;
    port->berths = ebb_alloc(lp, 2 * sizeof(uint64_t));
    ebb_unpack(lp, port->berths, 2 * sizeof(uint64_t));
}

static void change_weather(ebb_sim *sim, void *shared)
{
    struct world *world = shared;
    ebb_lp *lp = ebb_stand_in(sim);
    ebb_use_stream(lp, 4);
    world->pace = 0.5 + ebb_uniform(lp);
    ebb_level(lp, "pace", world->pace);
    ebb_figure(sim, ebb_now(lp) < 5 ? "early pace" : "late pace", world->pace);
    ebb_pause_at(sim, ebb_now(lp) + 4);
}

static void setup(ebb_sim *sim)
{
    struct world *world = ebb_share(sim, sizeof *world);
    *world = (struct world){1, ebb_open(sim, "log")};
    const ebb_lp_type type = {"port",  sizeof(struct port), init,
                              forward, .pack = pack,        .unpack = unpack};
    ebb_add_lps(sim, &type, PORTS);
    ebb_set_lookahead(sim, 1);
    ebb_pause_at(sim, 3.5);
}

static const ebb_option OPTIONS[] = {{"log", EBB_OUTPUT_FILE, NULL, "each cargo", .min = 0}, {0}};

EBB_MODEL(.name = "ferries", .version = 3, .options = OPTIONS, .setup = setup,
          .pause = change_weather);
