/* Free-flow routes for the legs of plans. Rank 0 deals out the trips in rounds, and a rank needs no
 * more than their ends and the router. */
#include "demand.h"
#include "notice.h"

#include <stdlib.h>

enum { TRIPS_A_ROUND = 1 << 16, LEAST_TRIPS_A_RANK = 1 << 13 };

double *demand_free_times(struct city *city, uint32_t mode, double extra)
{
    double *seconds = city_alloc(city, city->link_count, sizeof *seconds);
    for (uint32_t link = 0; link < city->link_count; link++)
        seconds[link] = city_free_time(city, link, city->vehicle_of_mode[mode]) + extra;
    return seconds;
}

double demand_time_after(const struct city *city, const uint32_t *route, const double *seconds)
{
    double sum = 0;
    for (const uint32_t *link = route + 1; *link != NONE; link++)
        sum += seconds ? seconds[*link] : city->links[*link].free_time;
    return sum;
}

static bool needs_route(const struct leg *leg, uint32_t mode)
{
    return (leg->drives || leg->timed_by_road) && city_routing_mode(leg) == mode && !leg->broken &&
           leg->route == NONE;
}

/* By the places of their goals, or in the legs' order, which is where release 1.0.0 put routes. */
static struct words list_legs(struct city *city, const struct router *router, uint32_t mode)
{
    const struct hierarchy *h = &router->hierarchy;
    uint32_t *starts = city_alloc(city, h->count + 1, sizeof *starts);
    struct words legs = {0};
    for (int pass = 0; pass < 2; pass++) {
        for (uint32_t i = 0; i < city->leg_count; i++) {
            if (!needs_route(&city->legs[i], mode))
                continue;
            const uint32_t goal = road_graph_goal(city, &router->graph, city->legs[i].to);
            const uint32_t place = city->as_first_release ? 0 : h->tree[h->number_of[goal]].place;
            if (pass)
                legs.items[starts[place]++] = i;
            else
                starts[place + 1]++;
        }
        for (uint32_t place = 0; !pass && place < h->count; place++)
            starts[place + 1] += starts[place];
        if (!pass)
            legs.items = city_alloc(city, legs.count = starts[h->count], sizeof *legs.items);
    }
    city_free(city, starts);
    return legs;
}

static void keep_route(struct city *city, const struct router *router, struct leg *leg,
                       const uint32_t *links)
{
    const bool stays = leg->from == leg->to;
    if (!stays && (!links || isinf(city->links[leg->to].free_time)))
        return;
    size_t count = 0;
    while (!stays && links[count] != NONE)
        count++;
    leg->route = city_extend_route(city, leg->from);
    city_extend_routes(city, links, count);
    if (!stays && !road_graph_ends_with_link(city, &router->graph, leg->to))
        city_extend_route(city, leg->to);
    city_extend_route(city, NONE);
}

static void keep_routes(struct city *city, const struct router *router, const uint32_t *legs,
                        uint32_t count, const struct words *found)
{
    const uint32_t **links = city_alloc(city, count, sizeof *links);
    for (size_t at = 0; at < found->count;) {
        links[found->items[at]] = &found->items[at + 1];
        while (found->items[at++] != NONE)
            continue;
    }
    for (uint32_t i = 0; i < count; i++) {
        if (i + LOOK_AHEAD < count) {
            city_prefetch(&city->legs[legs[i + LOOK_AHEAD]]);
            city_prefetch(links[i + LOOK_AHEAD]);
        }
        keep_route(city, router, &city->legs[legs[i]], links[i]);
    }
    city_free(city, links);
}

/* `legs` is NULL on a rank without the city. */
static void route_round_together(struct query *query, const uint32_t *legs, uint32_t count)
{
    struct city *city = query->city;
    const struct road_graph *graph = &query->router->graph;
    struct trip_ends *trips = city_alloc(city, count, sizeof *trips);
    for (uint32_t i = 0; legs && i < count; i++)
        trips[i] = (struct trip_ends){road_graph_start(city, graph, city->legs[legs[i]].from),
                                      road_graph_goal(city, graph, city->legs[legs[i]].to)};
    city_broadcast_together(city, trips, count * sizeof *trips);
    const uint64_t rank = (uint64_t)ebb_rank(city->sim), ranks = (uint64_t)ebb_ranks(city->sim);
    const uint32_t first = (uint32_t)(count * rank / ranks);
    struct words found = {0};
    query_route_many(query, trips, first, (uint32_t)(count * (rank + 1) / ranks) - first, &found);
    city_gather(city, &found);
    if (legs)
        keep_routes(city, query->router, legs, count, &found);
    city_free(city, found.items);
    city_free(city, trips);
}

static void route_mode_together(struct planner *planner, uint32_t mode)
{
    struct city *city = planner->city;
    struct router *router = &planner->routers[mode];
    router_set_times_together(city, router, mode, demand_free_times(city, mode, 0));
    const struct words legs = city->leg_count ? list_legs(city, router, mode) : (struct words){0};
    size_t count = legs.count;
    city_broadcast_together(city, &count, sizeof count);
    struct query query = query_create(city, router);
    const size_t even = (size_t)ebb_ranks(city->sim) * LEAST_TRIPS_A_RANK;
    const size_t round = ebb_ranks(city->sim) > 2 ? even : TRIPS_A_ROUND;
    for (size_t first = 0; first < count; first += round) {
        notice_progress(city, "routing trips by", city_text(&city->labels, mode),
                        (double)first / (double)count);
        route_round_together(&query, legs.items ? legs.items + first : NULL,
                             (uint32_t)(count - first < round ? count - first : round));
    }
    query_destroy(&query);
    city_free(city, legs.items);
}

static void list_unroutable(struct city *city, const struct leg *leg, uint32_t number)
{
    ebb_lp *stand_in = ebb_stand_in(city->sim);
    const struct name person = city_name(&city->person_names, leg->person);
    if (leg->broken)
        ebb_printf(stand_in, "unroutable: person %s, leg %u: its route cannot be driven\n",
                   person.text, number);
    else
        ebb_printf(stand_in, "unroutable: person %s, leg %u: no way from link %s to link %s\n",
                   person.text, number, city_name(&city->link_names, leg->from).text,
                   city_name(&city->link_names, leg->to).text);
}

static void set_aside_unroutable(struct planner *planner)
{
    struct city *city = planner->city;
    uint32_t broken = 0, count = 0;
    for (uint32_t i = 0, number = 0; i < city->leg_count; i++) {
        struct leg *leg = &city->legs[i];
        number = leg->first ? 1 : number + 1;
        if (!leg->drives || leg->route != NONE)
            continue;
        leg->drives = false;
        broken += leg->broken;
        if (count++ < MOST_LISTED)
            list_unroutable(city, leg, number);
    }
    if (count > MOST_LISTED)
        ebb_printf(ebb_stand_in(city->sim),
                   "unroutable: %u legs in all: %u with no way, and %u with a route that cannot "
                   "be driven\n",
                   count, count - broken, broken);
    planner->unroutable = count;
}

/* As MATSim rounds it. A leg with no way keeps its estimate from the straight line. */
static void time_by_road(const struct planner *planner, struct leg *leg)
{
    struct city *city = planner->city;
    double before_last = 0, last = 0;
    leg->distance = 0;
    for (const uint32_t *link = &city->routes[leg->route + 1]; *link != NONE; link++) {
        before_last += last;
        last = city->links[*link].free_time;
        leg->distance += city->links[*link].length;
    }
    const char *mode = city_text(&city->labels, leg->mode);
    const double factor = scenario_teleport(city, planner->scenario, mode).freespeed_factor;
    leg->seconds = floor((floor(before_last) + last) * factor);
}

void demand_route_legs_together(struct planner *planner)
{
    struct city *city = planner->city;
    uint32_t modes = 0;
    for (const struct leg *leg = city->legs; leg && leg < city->legs + city->leg_count; leg++)
        modes |= (uint32_t)needs_route(leg, city_routing_mode(leg)) << city_routing_mode(leg);
    city_broadcast_together(city, &modes, sizeof modes);
    for (uint32_t mode = 0; mode < city->mode_count; mode++)
        if (modes >> mode & 1)
            route_mode_together(planner, mode);
    for (uint32_t i = 0; i < city->leg_count; i++)
        if (city->legs[i].timed_by_road && city->legs[i].route != NONE)
            time_by_road(planner, &city->legs[i]);
    set_aside_unroutable(planner);
}
