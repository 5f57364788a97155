/* router.h: fastest routes for one mode. Of equally fast routes it gives the one that, read from
 * its end, takes the first arc wherever they part. So no route depends on the hierarchy's order, or
 * on which of the searches here has found it. */
#pragma once

#include "hierarchy.h"

/* What the ranks of a host share. */
struct router {
    struct road_graph graph;
    struct hierarchy hierarchy;
    struct metric metric;
    double *seconds; /* for each link, as the metric has them */
};

/* Takes over rank 0's link times. The first call also builds the graph and the hierarchy. */
void router_set_times_together(struct city *city, struct router *router, uint32_t mode,
                               double *seconds);

/* A rank's room for one search at a time. */
struct query {
    struct city *city;
    const struct router *router;
    const struct metric *metric; /* the router's, unless the caller puts another in its place */
    struct reached *reached[2];  /* for each vertex, by direction */
    struct words stack;
    double last_weight; /* of the last route found */

    /* For the guided search, from the first on. */
    struct guess *guesses;
    struct road_search search;
    uint32_t round;
    uint64_t work; /* steps that it has looked at; the caller may clear it */
};

struct query query_create(struct city *city, const struct router *router);
void query_destroy(struct query *query);

/* These take vertices of the graph. Those with a path append a route's links to it, or return
 * false if there is none. */

bool query_route(struct query *query, uint32_t from, uint32_t to, const double *seconds,
                 struct words *path);
/* Whether a route weighs less than `bound`. */
bool query_is_within(struct query *query, uint32_t from, uint32_t to, double bound);
/* The fastest route that weighs less than `bound` under times that are nowhere less than the
 * metric's, which guides the search (Strasser and Zeitz's CH-Potentials). */
bool query_route_guided(struct query *query, uint32_t from, uint32_t to, const double *seconds,
                        double bound, struct words *path);

/* batch.c */

struct trip_ends {
    uint32_t from, to;
};

/* Routes `count` trips from `first`. Appends its index, its links and NONE for each that has a
 * route. This is quickest if the trips are sorted by the place of their ends in the tree. */
void query_route_many(struct query *query, const struct trip_ends *trips, uint32_t first,
                      uint32_t count, struct words *found);
