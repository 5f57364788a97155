/* Trips from a table. A car does not drive the link on which it departs, so each origin gets a
 * link of its own to depart on, which is not counted among the network's. */
#include "demand.h"

#include <stdio.h>

static const double HOUR = 3600;

/* It lets out as many cars as the zone's roads can take. */
static uint32_t add_zone_link(struct city *city, uint32_t node)
{
    char name[LONGEST_NAME + 8];
    snprintf(name, sizeof name, "zone_%s", city_name(&city->node_names, node).text);
    const uint32_t index = city_add_name(city, &city->link_names, name);
    if (index < city->link_count)
        return index;
    struct link link = {.from = node, .to = node};
    for (uint32_t i = city->out.starts[node]; i < city->out.starts[node + 1]; i++)
        link.capacity += city->links[city->out.links[i]].capacity;
    return city_add_link(city, link);
}

/* Appends the route of each of a pair's trips to `trips`. */
static void share_out(const struct assignment *assignment, const struct od_pair *pair,
                      uint64_t count, struct words *trips)
{
    struct city *city = assignment->city;
    const double offset = ebb_uniform(ebb_stand_in(city->sim));
    for (uint64_t i = 0; i < count; i++) {
        struct od_path *path =
            assignment_pick(assignment, pair, ((double)i + offset) / (double)count);
        if (path->route == NONE) {
            path->route = city_extend_route(city, add_zone_link(city, pair->from));
            assignment_extend_route(assignment, path);
            city_extend_route(city, NONE);
        }
        city_push(city, trips, path->route);
    }
}

/* Draws the trips one by one to depart at even steps, so the run reads the legs nearly in order. */
static void add_persons(struct city *city, struct words trips, double spread)
{
    struct leg leg = {.drives = true, .first = true, .last = true, .duration = NAN};
    leg.before = leg.after = city_add_name(city, &city->labels, "zone");
    city->legs = city_reserve(city, city->legs, trips.count, sizeof leg);
    for (size_t i = 0; i < trips.count; i++) {
        uint32_t *drawn = &trips.items[i + ebb_below(ebb_stand_in(city->sim), trips.count - i)];
        const uint32_t route = *drawn;
        *drawn = trips.items[i];
        leg.from = city->routes[route];
        for (uint32_t at = route; city->routes[at] != NONE; at++)
            leg.to = city->routes[at];
        leg.end_time = spread * (double)i / (double)trips.count;
        city_add_leg(city, leg)->route = route;
    }
}

/* Must come while each pair still has only its fastest path. */
static void report_free_flow(const struct assignment *assignment, double time_unit)
{
    double seconds = 0, demand = 0;
    for (uint32_t i = 0; i < assignment->pair_count; i++) {
        const struct od_pair *pair = &assignment->pairs[i];
        if (pair->path == NONE)
            continue;
        const struct od_path *path = &assignment->paths[pair->path];
        demand += pair->demand;
        for (size_t at = path->start; at < path->start + path->length; at++)
            seconds +=
                pair->demand * assignment->city->links[assignment->links.items[at]].free_time;
    }
    ebb_figure(assignment->city->sim, "mean_free_flow_time",
               demand > 0 ? seconds / demand / time_unit : 0);
}

void demand_from_table_together(struct planner *planner, struct tntp *table)
{
    struct city *city = planner->city;
    if (table->total_demand >= MOST_ITEMS)
        city_fail(city, "the demand is %.4g trips, and at most %d fit; lower --demand-scale",
                  table->total_demand, MOST_ITEMS);
    const struct road_graph graph = road_graph_build(city, CAR);
    struct od_pair *pairs = city_alloc(city, table->pair_count, sizeof *pairs);
    for (uint32_t i = 0; i < table->pair_count; i++) {
        pairs[i] = table->pairs[i];
        pairs[i].to = graph.reaching[pairs[i].to];
    }
    struct assignment assignment =
        assignment_create(city, &graph, HOUR * planner->scenario->flow_factor);
    assignment_start(&assignment, pairs, table->pair_count);
    ebb_figure(city->sim, "total_demand", table->total_demand);
    report_free_flow(&assignment, table->time_unit);
    if (planner->routing == ROUTES_EQUILIBRIUM) {
        assignment_equilibrate(&assignment, planner->gap);
        assignment_report(&assignment, table->time_unit);
    }
    struct words trips = {0};
    double remainder = 0.5;
    uint32_t pairs_without_way = 0;
    for (uint32_t i = 0; i < table->pair_count; i++) {
        const double count = floor(remainder += pairs[i].demand);
        remainder -= count;
        if (pairs[i].path == NONE) {
            planner->unroutable += (uint64_t)count;
            if (pairs_without_way++ < MOST_LISTED)
                ebb_printf(ebb_stand_in(city->sim),
                           "unroutable: a demand of %g: no way from zone %s to zone %s\n",
                           pairs[i].demand, city_name(&city->node_names, pairs[i].from).text,
                           city_name(&city->node_names, table->pairs[i].to).text);
        } else {
            share_out(&assignment, &pairs[i], (uint64_t)count, &trips);
        }
    }
    if (pairs_without_way > MOST_LISTED)
        ebb_printf(ebb_stand_in(city->sim),
                   "unroutable: %u pairs of zones in all, with %.0f trips\n", pairs_without_way,
                   (double)planner->unroutable);
    add_persons(city, trips, planner->spread);
    city_free(city, trips.items);
    city_index_links(city);
}
