/* Road traffic at the scale of a city. docs/traffic.md describes it, and how the files fit. */
#include "traffic.h"

#include "matsim.h"

#include <stdlib.h>
#include <string.h>

enum { COMMUTERS_A_JUNCTION = 4 };

static const ebb_option options[] = {
    {"network", EBB_INPUT_FILE, NULL, "a MATSim or TNTP network; without it, a grid city",
     .min = 0},
    {"demand", EBB_INPUT_FILE, NULL, "MATSim plans or a TNTP trip table", .min = 0},
    {"inspect", EBB_FLAG, "false", "read, route and report, but simulate nothing", .min = 0},
    {"routes", EBB_CHOICE, "given", "where routes come from; one not given is by free flow",
     .choices = "given|free-flow|equilibrium"},
    {"gap", EBB_REAL, "1e-5", "equilibrium: the relative gap at which to stop", .max = 1},
    {"slice", EBB_SECONDS, "15m", "equilibrium: plans are assigned in slices of this length",
     .min = 1, .max = HORIZON},
    {"reroute", EBB_REAL, "0", "the share of drivers who change route on the way", .max = 1},
    {"reroute-every", EBB_SECONDS, "5m", "how often they learn the link times", .min = 1,
     .max = HORIZON},
    {"flow-factor", EBB_REAL, "1", "scales every link's capacity", .min = 1e-6, .max = 1e3},
    {"storage-factor", EBB_REAL, "1", "scales the room on every link", .min = 1e-6, .max = 1e6},
    {"close", EBB_TEXT, NULL, "ids of links that no car may enter for a while, with commas",
     .min = 0},
    {"close-at", EBB_SECONDS, "0", "when they close", .max = HORIZON},
    {"close-for", EBB_SECONDS, "1h", "how long they stay closed", .max = HORIZON},
    {"trips-csv", EBB_OUTPUT_FILE, NULL, "gets a row for each finished trip", .min = 0},
    {"links-csv", EBB_OUTPUT_FILE, NULL, "gets volumes and speeds by link and interval", .min = 0},
    {"links-every", EBB_SECONDS, "15m", "the length of those intervals", .min = 1, .max = HORIZON},
    {"events-xml", EBB_OUTPUT_FILE, NULL, "gets MATSim's events", .min = 0},
    {"grid", EBB_INTEGER, "40", "grid city: junctions along a side", .min = 2, .max = 10000},
    {"commuters", EBB_INTEGER, "auto", "grid city: people; by default 4 a junction", .max = 2e8},
    {"nodes", EBB_INPUT_FILE, NULL, "TNTP: the node file, whose coordinates a map needs", .min = 0},
    {"time-unit", EBB_CHOICE, "min", "TNTP: of free_flow_time", .choices = "s|min|h"},
    {"length-unit", EBB_CHOICE, "mi", "TNTP: of length", .choices = "m|km|ft|mi"},
    {"demand-scale", EBB_REAL, "1", "TNTP: scales the trip table", .min = 1e-9, .max = 1e9},
    {"spread", EBB_SECONDS, "1h", "TNTP: departures lie evenly between 0 and this time",
     .max = HORIZON - 1},
    {"toll-factor", EBB_REAL, "0", "TNTP: the time that a unit of toll is worth", .max = 1e9},
    {"distance-factor", EBB_REAL, "0", "TNTP: the time that a unit of length is worth", .max = 1e9},
    {0},
};

static int32_t whole_seconds(ebb_sim *sim, const char *option)
{
    return (int32_t)ceil(ebb_real(sim, option));
}

/* An option that the input has no use for is a misunderstanding, unless it has its default. */
static void refuse_options(struct city *city, const char *first, const char *last, const char *use)
{
    const ebb_option *option = options;
    while (strcmp(option->name, first) != 0)
        option++;
    do {
        const char *value =
            ebb_given(city->sim, option->name) ? ebb_text(city->sim, option->name) : NULL;
        if (value && (!option->initial || strcmp(value, option->initial) != 0))
            city_fail(city, "--%s is only for %s", option->name, use);
    } while (strcmp(option++->name, last) != 0);
}

static void read_network(struct input *input, void *table)
{
    if (input->is_xml)
        matsim_read_network(input);
    else
        tntp_read_network(input, table);
    if (!input->city->link_count)
        input_fail(input, "the network has no links");
}

static void read_plans(struct input *input, void *arg)
{
    const struct planner *planner = arg;
    if (!input->is_xml)
        input_fail(input, "a MATSim network needs MATSim plans, but this is not XML");
    matsim_read_plans(input, planner->routing == ROUTES_GIVEN);
}

static void read_files(struct traffic *traffic, struct tntp *table)
{
    struct city *city = &traffic->city;
    const char *demand = ebb_text(city->sim, "demand"), *nodes = ebb_text(city->sim, "nodes");
    refuse_options(city, "grid", "commuters", "the grid city, which --network replaces");
    input_read(city, ebb_text(city->sim, "network"), read_network, table);
    city->real_link_count = city->link_count;
    if (!demand && !traffic->inspect)
        city_fail(city, "--network needs --demand, or else --inspect");
    if (!city->zoned) {
        city_index_links(city);
        if (demand)
            input_read(city, demand, read_plans, &traffic->planner);
        return;
    }
    if (nodes)
        input_read(city, nodes, tntp_read_nodes, table);
    if (demand)
        input_read(city, demand, tntp_read_trips, table);
    city_index_links(city);
}

static void generate_city(struct city *city)
{
    if (ebb_text(city->sim, "demand"))
        city_fail(city, "--demand needs --network");
    const int64_t side = ebb_integer(city->sim, "grid");
    const char *given = ebb_text(city->sim, "commuters");
    const int64_t commuters = given && strcmp(given, "auto") != 0
                                  ? ebb_integer(city->sim, "commuters")
                                  : COMMUTERS_A_JUNCTION * side * side;
    if (2 * commuters > MOST_ITEMS)
        city_fail(city, "a city can have at most %d trips; lower --commuters", MOST_ITEMS);
    demand_generate_grid(city, (uint32_t)side, (uint32_t)commuters);
}

static void load_city(struct traffic *traffic)
{
    static const double SECONDS[] = {1, 60, 3600}, METRES[] = {1, 1000, 0.3048, 1609.344};
    struct city *city = &traffic->city;
    ebb_sim *sim = city->sim;
    struct tntp table = {.time_unit = SECONDS[ebb_integer(sim, "time-unit")],
                         .length_unit = METRES[ebb_integer(sim, "length-unit")],
                         .toll_factor = ebb_real(sim, "toll-factor"),
                         .distance_factor = ebb_real(sim, "distance-factor"),
                         .demand_scale = ebb_real(sim, "demand-scale")};
    if (ebb_text(sim, "network"))
        read_files(traffic, &table);
    else
        generate_city(city);
    if (!city->zoned)
        refuse_options(city, "nodes", "distance-factor", "a TNTP network");
    ebb_figure(sim, "links", city->real_link_count);
    ebb_figure(sim, "nodes", city->zoned ? table.declared_nodes : city->node_count);
    traffic->planner.graph = road_graph_build(city);
    if (city->zoned)
        demand_from_table(&traffic->planner, &table);
    else
        demand_route_legs(&traffic->planner);
    for (uint32_t i = 0; i < city->leg_count; i++) {
        const struct leg *leg = &city->legs[i];
        traffic->trips += leg->by_car;
        for (uint32_t at = leg->route + 1; leg->by_car && city->routes[at] != NONE; at++)
            traffic->planned_entries++;
    }
    ebb_figure(sim, "trips", (double)traffic->trips);
    ebb_figure(sim, "unroutable_trips", (double)traffic->planner.unroutable);
}

static void close_links(struct traffic *traffic)
{
    struct city *city = &traffic->city;
    traffic->close_at = whole_seconds(city->sim, "close-at");
    traffic->reopen_at = traffic->close_at + whole_seconds(city->sim, "close-for");
    for (const char *ids = ebb_text(city->sim, "close"); ids && *(ids += strspn(ids, ", "));) {
        const size_t length = strcspn(ids, ",");
        struct name id = {0};
        memcpy(id.text, ids, length < LONGEST_NAME ? length : LONGEST_NAME);
        const unsigned long long link = city->link_names.count
                                            ? city_find_name(&city->link_names, id.text)
                                            : strtoull(id.text, NULL, 10) - 1;
        if (link >= city->real_link_count ||
            strcmp(city_name(&city->link_names, (uint32_t)link).text, id.text) != 0)
            city_fail(city, "--close: the network has no link '%s'", id.text);
        traffic->exits[link].closes = true;
        ids += length;
    }
}

static int rank_of(ebb_id junction, int ranks, const void *shared)
{
    (void)ranks;
    return ((const struct traffic *)shared)->rank_of[junction];
}

static void build(void *shared)
{
    struct traffic *traffic = shared;
    ebb_sim *sim = traffic->city.sim;
    const char *events = ebb_text(sim, "events-xml");
    if (events && strlen(events) > 3 && !strcmp(events + strlen(events) - 3, ".gz"))
        city_fail(&traffic->city, "--events-xml is written as plain text, so its name must not end "
                                  "in .gz; gzip it afterwards");
    load_city(traffic);
    traffic_prepare(traffic, traffic->planner.flow_factor, ebb_real(sim, "storage-factor"));
    close_links(traffic);
    traffic->rank_of = road_partition(&traffic->city, ebb_ranks(sim));
    ebb_add_lps(sim, &traffic_junction, traffic->city.node_count);
    ebb_set_partition(sim, rank_of);
    ebb_set_lookahead(sim, LOOKAHEAD);
    traffic_start_rerouting(traffic);
    traffic_open_files(traffic);
}

static void setup(ebb_sim *sim)
{
    struct traffic *traffic = ebb_share(sim, sizeof *traffic);
    *traffic = (struct traffic){
        .city.sim = sim,
        .planner = {.city = &traffic->city,
                    .routing = (enum routing)ebb_integer(sim, "routes"),
                    .flow_factor = ebb_real(sim, "flow-factor"),
                    .gap = ebb_real(sim, "gap"),
                    .slice = ebb_real(sim, "slice"),
                    .spread = ebb_real(sim, "spread")},
        .inspect = ebb_integer(sim, "inspect"),
        .seed = (uint64_t)ebb_integer(sim, "seed"),
        .rerouting = {.share = ebb_real(sim, "reroute"),
                      .period = whole_seconds(sim, "reroute-every")},
        .interval = whole_seconds(sim, "links-every"),
    };
    city_try(&traffic->city, build, traffic);
}

static void pause_to_reroute(ebb_sim *sim, void *shared)
{
    (void)sim;
    city_try(&((struct traffic *)shared)->city, traffic_reroute, shared);
}

static void count_entries(ebb_lp *lp, void *state, void *entries)
{
    (void)lp;
    *(int64_t *)entries += ((const struct junction *)state)->entries;
}

static void report(ebb_sim *sim, void *shared)
{
    const struct traffic *traffic = shared;
    traffic_close_files(traffic);
    if (traffic->inspect) {
        ebb_figure(sim, "link_entries", (double)traffic->planned_entries);
        return;
    }
    int64_t entries = 0;
    ebb_visit(sim, count_entries, &entries);
    ebb_sum_integers(sim, &entries, 1);
    const double finished = ebb_result(sim, "travel_time", "count");
    ebb_figure(sim, "unfinished_trips", (double)traffic->trips - finished);
    ebb_figure(sim, "link_entries", (double)entries);
    ebb_figure(sim, "mean_travel_time", finished > 0 ? ebb_result(sim, "travel_time", "mean") : 0);
}

static void cleanup(void *shared)
{
    city_destroy(&((struct traffic *)shared)->city);
}

EBB_MODEL(.name = "traffic", .summary = "Road traffic in a city, from MATSim or TNTP files",
          .options = options, .end = INFINITY, .setup = setup, .pause = pause_to_reroute,
          .report = report, .pack = traffic_pack_detours, .unpack = traffic_unpack_detours,
          .cleanup = cleanup);
