/* A dragonfly network, after Kim et al. 2008 and Mikida et al. 2016: its options, and how its LPs
 * are placed on ranks. network.h is the place to start reading. */
#include "network.h"

#include <math.h>
#include <stdlib.h>

enum { USUAL_END = 10000 };
enum placement { BY_GROUP, BY_TYPE };

/* These keep a router's port numbers within 16 bits. */
enum { MOST_P = 10000, MOST_A = 2 * MOST_P, MOST_H = MOST_P };
/* A process runs one lookahead ahead, so this bounds the messages that it has under way. */
enum { MOST_SLOTS_A_LOOKAHEAD = 1000000 };

#define BANDWIDTH .min = 1e-9, .max = 1e18
#define DELAY .max = 1e12

static const ebb_option options[] = {
    {"preset", EBB_CHOICE, "booksim", "the machine that the defaults describe; time is in cycles",
     .choices = "booksim"},
    {"p", EBB_INTEGER, "4", "terminals on each router", .min = 1, .max = MOST_P},
    {"a", EBB_INTEGER, "auto", "routers in each group; auto is 2p", .min = 1, .max = MOST_A},
    {"h", EBB_INTEGER, "auto", "global links on each router; auto is p", .max = MOST_H},
    {"groups", EBB_INTEGER, "auto", "auto is the most that can be joined, a*h + 1", .min = 1},
    {"terminal-bandwidth", EBB_REAL, "64", "bytes a unit of time, terminal to router", BANDWIDTH},
    {"local-bandwidth", EBB_REAL, "64", "the same within a group", BANDWIDTH},
    {"global-bandwidth", EBB_REAL, "64", "the same between groups", BANDWIDTH},
    {"terminal-latency", EBB_REAL, "1", "of a link between a terminal and its router", DELAY},
    {"local-latency", EBB_REAL, "10", "of a link within a group", DELAY},
    {"global-latency", EBB_REAL, "100", "of a link between groups", DELAY},
    {"router-delay", EBB_REAL, "1", "added to every packet and credit that a router sends", DELAY},
    {"packet-size", EBB_BYTES, "64", "the most that a packet holds", .min = 1, .max = 1 << 30},
    {"buffer", EBB_INTEGER, "256", "packets that each virtual channel of an input holds", .min = 1,
     .max = 1e9},
    {"routing", EBB_CHOICE, "minimal", "how a packet finds its way",
     .choices = "minimal|valiant|ugal"},
    {"ugal-threshold", EBB_INTEGER, "30", "credits in use by which UGAL favours the minimal path",
     .max = 1e12},
    {"traffic", EBB_CHOICE, "uniform", "where messages go",
     .choices = "uniform|worst|transpose|neighbor"},
    {"load", EBB_REAL, "0.1", "the share of its terminal's bandwidth that a process offers",
     .max = 1},
    {"message-size", EBB_BYTES, "auto", "auto is one packet", .min = 1, .max = MOST_MESSAGE_BYTES},
    {"messages", EBB_INPUT_FILE, NULL,
     "a CSV file of time, source, destination and bytes, in place of --traffic; with no --end, "
     "the run lasts until all have arrived",
     .min = 0},
    {"warmup", EBB_REAL, "0", "measuring starts at this time", .min = 0},
    {"utilisation", EBB_OUTPUT_FILE, NULL, "write how busy each link was here, as CSV", .min = 0},
    {"placement", EBB_CHOICE, "groups",
     "LPs go to ranks in whole groups, or type by type as in Mikida et al.",
     .choices = "groups|types"},
    {0},
};

static void read_machine(ebb_sim *sim, struct network *network)
{
    static const char *const NAMES[LINK_KINDS][2] = {{"terminal-bandwidth", "terminal-latency"},
                                                     {"local-bandwidth", "local-latency"},
                                                     {"global-bandwidth", "global-latency"}};
    network->router_delay = ebb_real(sim, "router-delay");
    network->lookahead = ebb_real(sim, "terminal-latency");
    for (int kind = 0; kind < LINK_KINDS; kind++) {
        struct link_timing *link = &network->links[kind];
        *link = (struct link_timing){ebb_real(sim, NAMES[kind][0]), ebb_real(sim, NAMES[kind][1])};
        network->lookahead = fmin(network->lookahead, network->router_delay + link->latency);
    }
    network->packet_bytes = (uint32_t)ebb_integer(sim, "packet-size");
    network->buffer = (uint32_t)ebb_integer(sim, "buffer");
    network->routing = (enum routing)ebb_integer(sim, "routing");
    network->ugal_threshold = ebb_integer(sim, "ugal-threshold");
}

static void read_pattern(ebb_sim *sim, struct network *network)
{
    network->pattern = (enum pattern)ebb_integer(sim, "traffic");
    network->load = ebb_real(sim, "load");
    network->message_bytes = ebb_given(sim, "message-size")
                                 ? (uint64_t)ebb_integer(sim, "message-size")
                                 : network->packet_bytes;
    network->slot = time_to_send(network, TERMINAL_LINK, network->message_bytes);
    network->grid_side = (uint32_t)sqrt(network->topology.terminals);
    if (network->pattern == NEIGHBOR && network->topology.p < 2)
        ebb_refuse(sim, "--traffic=neighbor needs another terminal on the same router, so --p "
                        "must be at least 2");
    else if (network->lookahead > MOST_SLOTS_A_LOOKAHEAD * network->slot)
        ebb_refuse(sim,
                   "a terminal's link would hold more than %d messages at once; check that "
                   "--terminal-latency and --terminal-bandwidth use the same unit of time",
                   MOST_SLOTS_A_LOOKAHEAD);
}

static void read_schedule(ebb_sim *sim, struct network *network)
{
    static const char *const REPLACED[] = {"traffic", "load", "message-size"};
    for (size_t i = 0; i < sizeof REPLACED / sizeof *REPLACED; i++)
        if (ebb_given(sim, REPLACED[i])) {
            ebb_refuse(sim, "--messages takes the place of --%s; give only one", REPLACED[i]);
            return;
        }
    network->pattern = FROM_FILE;
    df_schedule_read(&network->schedule, sim, ebb_text(sim, "messages"),
                     network->topology.terminals);
}

static ebb_id router_of(ebb_id lp, const void *shared)
{
    return address_of(&((const struct network *)shared)->topology, lp).router;
}

static ebb_id group_of(ebb_id lp, const void *shared)
{
    const struct topology *topology = &((const struct network *)shared)->topology;
    return lp / router_lp(topology, topology->a);
}

static int block_of(ebb_id index, ebb_id count, int ranks)
{
    return (int)(index * (ebb_id)ranks / count);
}

static int rank_by_type(ebb_id lp, int ranks, const void *shared)
{
    const struct topology *topology = &((const struct network *)shared)->topology;
    const struct lp_address address = address_of(topology, lp);
    return address.role == ROUTER ? block_of(address.router, topology->routers, ranks)
                                  : block_of(address.terminal, topology->terminals, ranks);
}

static void add_lps(ebb_sim *sim, const struct topology *topology)
{
    const ebb_lp_type router_type = df_router_type(topology);
    for (uint32_t router = 0; router < topology->routers; router++) {
        ebb_add_lps(sim, &router_type, 1);
        ebb_add_lps(sim, &df_terminal_type, topology->p);
        ebb_add_lps(sim, &df_process_type, topology->p);
    }
}

/* Groups are split only when there are too few to go round. */
static void place_lps(ebb_sim *sim, struct network *network)
{
    const struct topology *topology = &network->topology;
    const double local = network->links[LOCAL_LINK].latency;
    const double global = network->links[GLOBAL_LINK].latency;
    if (ebb_integer(sim, "placement") == BY_TYPE) {
        ebb_set_partition(sim, rank_by_type);
        network->group_lookahead = network->lookahead;
        return;
    }
    if ((uint32_t)ebb_ranks(sim) <= topology->groups) {
        ebb_set_groups(sim, topology->groups, group_of);
        network->group_lookahead = network->router_delay + global;
    } else {
        ebb_set_groups(sim, topology->routers, router_of);
        network->group_lookahead = network->router_delay + fmin(local, global);
    }
    ebb_set_group_lookahead(sim, network->group_lookahead);
}

static void setup(ebb_sim *sim)
{
    struct network *network = ebb_share(sim, sizeof *network);
    if (!df_topology_read(&network->topology, sim))
        return;
    read_machine(sim, network);
    if (ebb_text(sim, "messages"))
        read_schedule(sim, network);
    else
        read_pattern(sim, network);
    network->warmup = ebb_real(sim, "warmup");
    network->utilisation = ebb_open(sim, "utilisation");
    add_lps(sim, &network->topology);
    place_lps(sim, network);
    ebb_set_lookahead(sim, network->lookahead);
    ebb_set_default_end(sim, network->pattern == FROM_FILE ? INFINITY
                                                           : fmax(USUAL_END, 2 * network->warmup));
    if (network->schedule.count)
        df_choose_origin(sim, network);
}

static void cleanup(void *shared)
{
    free(((struct network *)shared)->schedule.rows);
}

EBB_MODEL(.name = "dragonfly", .summary = "A dragonfly network, packet by packet",
          .options = options, .end = USUAL_END, .setup = setup, .report = df_report,
          .pause = df_stop_at_end, .pack = df_pack_origin, .unpack = df_unpack_origin,
          .cleanup = cleanup, .version = 1, .versions_back = 1);
