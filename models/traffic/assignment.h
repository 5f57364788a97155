/* assignment.h: the static user equilibrium, by gradient projection on paths. The ranks share out
 * the origins to look for cheaper paths. Then each moves the flows in the same way, so the result
 * does not depend on how many they are. */
#pragma once

#include "graph.h"

/* Pairs with the same origin should be consecutive. */
struct od_pair {
    uint32_t from, to; /* vertices */
    double demand;
    uint32_t path; /* the first of its list; NONE if there is no way */
};

struct od_path {
    size_t start; /* in `links` */
    uint32_t length, next;
    uint32_t route; /* for the caller; starts as NONE */
    double flow;
};

struct assignment {
    struct city *city;
    struct road_search search;
    double *flows, *costs, *slopes; /* for each link */
    uint8_t *uses;                  /* for each link, which of two paths use it */
    double period; /* a link's capacity times this is what its flow is set against */
    struct od_pair *pairs;
    uint32_t pair_count;
    struct od_path *paths;
    uint32_t path_count;
    struct words links, found;

    /* Sums over all equilibria so far: of flow times time, of flow times cost, and of the latter
     * if everyone could have the cheapest path. */
    double total_time, total_cost, least_cost;
};

struct assignment assignment_create(struct city *city, const struct road_graph *graph,
                                    double period);
/* Gives each pair the one path of least free-flow time. */
void assignment_start(struct assignment *assignment, struct od_pair *pairs, uint32_t count);
/* Moves flow until the relative gap is at most `gap`, or for 500 rounds. */
void assignment_equilibrate(struct assignment *assignment, double gap);
/* The path that carries the flow at this share, from 0 to 1, of a pair's demand. */
struct od_path *assignment_pick(const struct assignment *assignment, const struct od_pair *pair,
                                double share);
/* Appends the path's links to the city's routes. */
void assignment_extend_route(const struct assignment *assignment, const struct od_path *path);
/* Reports the total time, in units of so many seconds, and the gap. */
void assignment_report(const struct assignment *assignment, double time_unit);
