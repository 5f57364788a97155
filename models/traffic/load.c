/* From the options to a city with all its routes. Only rank 0 reads and holds it, unless a static
 * assignment needs it on every rank. */
#include "matsim.h"
#include "notice.h"
#include "traffic.h"

#include <string.h>

enum { COMMUTERS_A_JUNCTION = 4 };

struct loading {
    struct city *city;
    struct matsim matsim;
    struct tntp table;
};

/* An option that the input has no use for is a misunderstanding, unless it has its default. */
static void refuse_options(struct city *city, const char *first, const char *last, const char *use)
{
    const ebb_option *option = TRAFFIC_OPTIONS;
    while (strcmp(option->name, first) != 0)
        option++;
    do {
        const char *value =
            ebb_given(city->sim, option->name) ? ebb_text(city->sim, option->name) : NULL;
        if (value && (!option->initial || strcmp(value, option->initial) != 0))
            city_fail(city, "--%s is only for %s", option->name, use);
    } while (strcmp(option++->name, last) != 0);
}

static void read_network(struct input *input, void *arg)
{
    struct loading *loading = arg;
    if (input->is_xml)
        matsim_read_network(input, &loading->matsim);
    else
        tntp_read_network(input, &loading->table);
    if (!input->city->link_count)
        input_fail(input, "the network has no links");
    input->city->real_link_count = input->city->link_count;
}

static void read_demand(struct loading *loading)
{
    struct city *city = loading->city;
    const struct scenario *scenario = loading->matsim.scenario;
    const char *nodes = ebb_text(city->sim, "nodes");
    if (city->zoned && nodes)
        input_read(city, nodes, tntp_read_nodes, &loading->table);
    if (city->zoned && scenario->plans)
        input_read(city, scenario->plans, tntp_read_trips, &loading->table);
    city_index_links(city);
    if (city->zoned)
        return;
    scenario_note_unmodelled(city, scenario);
    if (scenario->facilities)
        input_read(city, scenario->facilities, matsim_read_facilities, &loading->matsim);
    if (scenario->vehicles)
        input_read(city, scenario->vehicles, matsim_read_vehicles, &loading->matsim);
    if (scenario->plans)
        input_read(city, scenario->plans, matsim_read_plans, &loading->matsim);
}

static void read_files_together(struct loading *loading, bool holds_city)
{
    struct city *city = loading->city;
    const struct scenario *scenario = loading->matsim.scenario;
    refuse_options(city, "grid", "commuters", "the grid city, which --network replaces");
    if (holds_city)
        input_read(city, scenario->network, read_network, loading);
    if (!scenario->plans && !ebb_integer(city->sim, "inspect"))
        city_fail(city, "--network needs --demand, or else --inspect");
    city_broadcast_together(city, &city->zoned, sizeof city->zoned);
    if (city->zoned && !holds_city)
        input_read(city, scenario->network, read_network, loading);
    if (city->zoned || holds_city)
        read_demand(loading);
}

static void generate_city(struct city *city)
{
    const int64_t side = ebb_integer(city->sim, "grid");
    const char *given = ebb_text(city->sim, "commuters");
    const int64_t commuters = given && strcmp(given, "auto") != 0
                                  ? ebb_integer(city->sim, "commuters")
                                  : COMMUTERS_A_JUNCTION * side * side;
    if (2 * commuters > MOST_ITEMS)
        city_fail(city, "a city can have at most %d trips; lower --commuters", MOST_ITEMS);
    demand_generate_grid(city, (uint32_t)side, (uint32_t)commuters);
}

static void count_trips(struct traffic *traffic)
{
    const struct city *city = &traffic->city;
    struct totals *totals = &traffic->totals;
    double seconds = 0;
    for (uint32_t i = 0; i < city->leg_count; i++) {
        const struct leg *leg = &city->legs[i];
        double own = 0;
        city_prefetch_route(city, i + LOOK_AHEAD);
        for (uint32_t at = leg->route + 1; leg->drives && city->routes[at] != NONE; at++) {
            own += city_free_time(city, city->routes[at], leg->vehicle);
            totals->planned_entries++;
        }
        totals->trips += leg->drives;
        seconds += own;
    }
    totals->mean_free_flow_time = totals->trips ? seconds / (double)totals->trips : 0;
    totals->unroutable = traffic->planner.unroutable;
}

static struct tntp read_table_options(ebb_sim *sim)
{
    static const double SECONDS[] = {1, 60, 3600}, METRES[] = {1, 1000, 0.3048, 1609.344};
    return (struct tntp){.time_unit = SECONDS[ebb_integer(sim, "time-unit")],
                         .length_unit = METRES[ebb_integer(sim, "length-unit")],
                         .toll_factor = ebb_real(sim, "toll-factor"),
                         .distance_factor = ebb_real(sim, "distance-factor"),
                         .demand_scale = ebb_real(sim, "demand-scale")};
}

static void report_size_together(struct traffic *traffic, const struct tntp *table)
{
    struct city *city = &traffic->city;
    uint32_t sizes[] = {city->real_link_count,
                        city->zoned ? table->declared_nodes : city->node_count};
    city_broadcast_together(city, sizes, sizeof sizes);
    ebb_figure(city->sim, "links", sizes[0]);
    ebb_figure(city->sim, "nodes", sizes[1]);
}

void traffic_load_together(struct traffic *traffic, const struct scenario *scenario)
{
    struct city *city = &traffic->city;
    struct planner *planner = &traffic->planner;
    struct loading loading = {city, {.scenario = scenario}, read_table_options(city->sim)};
    const bool holds_city = !ebb_rank(city->sim) || planner->routing == ROUTES_EQUILIBRIUM;
    city_set_modes(city, scenario->modes);
    if (scenario->network)
        read_files_together(&loading, holds_city);
    else if (scenario->path)
        city_fail(city, "%s names no network; give --network", scenario->path);
    else if (scenario->plans)
        city_fail(city, "--demand needs --network");
    else if (holds_city)
        generate_city(city);
    if (!city->zoned)
        refuse_options(city, "nodes", "distance-factor", "a TNTP network");
    if (city->zoned || !scenario->network)
        refuse_options(city, "scenario", "vehicles", "a MATSim network");
    report_size_together(traffic, &loading.table);
    if (city->zoned)
        demand_from_table_together(planner, &loading.table);
    else
        demand_route_legs_together(planner);
    if (!city->zoned && planner->routing == ROUTES_EQUILIBRIUM)
        demand_equilibrate_together(planner);
    count_trips(traffic);
}
