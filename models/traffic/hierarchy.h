/* hierarchy.h: a customisable contraction hierarchy (Dibbelt, Strasser and Wagner). Its shortcuts
 * depend only on the shape of the network, so new link times need no new contraction. */
#pragma once

#include "graph.h"

struct hierarchy;

struct hierarchy *hierarchy_build(struct city *city, const struct road_graph *graph);
/* Takes a time for each link, which may be infinite. Must come before the first route. */
void hierarchy_customise(struct hierarchy *hierarchy, const double *seconds);
/* Appends the links of a fastest route, exact to a microsecond a link. False if there is none. */
bool hierarchy_route(struct hierarchy *hierarchy, uint32_t from, uint32_t to, struct words *path);
