/* demand.h: the ways in which a city comes by its trips, and they by their routes. */
#pragma once

#include "hierarchy.h"
#include "tntp.h"

enum routing { ROUTES_GIVEN, ROUTES_FREE_FLOW, ROUTES_EQUILIBRIUM };

struct planner {
    struct city *city;
    struct road_graph graph;
    struct hierarchy *hierarchy; /* NULL until it is needed */
    enum routing routing;
    double flow_factor, gap, slice, spread;
    uint64_t unroutable; /* trips */
};

/* A square of side x side junctions, and people who drive to work and back. */
void demand_generate_grid(struct city *city, uint32_t side, uint32_t commuters);
/* Turns a trip table into persons with one routed leg each. */
void demand_from_table(struct planner *planner, struct tntp *table);
/* Gives each car leg a route. One that can have none is listed, and then takes no time. */
void demand_route_legs(struct planner *planner);

/* Builds the hierarchy on the first call. */
void demand_set_link_times(struct planner *planner, const double *seconds);
/* Appends a fastest route from the end of `link` to the end of the leg, without `link` itself. */
bool demand_route_from(const struct planner *planner, uint32_t link, const struct leg *leg,
                       struct words *path);
/* The sum of `seconds` over a route's links after the one at `at`; of free times if NULL. */
double demand_time_after(const struct city *city, uint32_t at, const double *seconds);
