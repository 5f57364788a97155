/* demand.h: the ways in which a city comes by its trips, and they by their routes. */
#pragma once

#include "router.h"
#include "scenario.h"
#include "tntp.h"

enum routing { ROUTES_GIVEN, ROUTES_FREE_FLOW, ROUTES_EQUILIBRIUM };

enum { MOST_LISTED = 10 /* of the trips that have no route */ };

struct planner {
    struct city *city;
    const struct scenario *scenario;
    struct router routers[MOST_MODES]; /* each is zeroed until it is needed */
    enum routing routing;
    double gap, slice, spread;
    uint64_t unroutable; /* trips */
};

/* A square of side x side junctions, and people who drive to work and back. */
void demand_generate_grid(struct city *city, uint32_t side, uint32_t commuters);

/* All ranks call the next three together. For the first and the last, each needs the city. */

/* Turns a trip table into persons with one routed leg each. */
void demand_from_table_together(struct planner *planner, struct tntp *table);
/* Gives each leg on the road a route. One that can have none is listed, and then takes no time. */
void demand_route_legs_together(struct planner *planner);
void demand_equilibrate_together(const struct planner *planner);

/* For each link, the mode's time on an empty road plus `extra`. */
double *demand_free_times(struct city *city, uint32_t mode, double extra);
/* The sum of `seconds` over a route's links after the first; of free times if NULL. */
double demand_time_after(const struct city *city, const uint32_t *route, const double *seconds);
