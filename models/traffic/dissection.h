/* dissection.h: cuts a network into parts. How well decides the speed of a run, and no result. */
#pragma once

#include "graph.h"

/* Both directions of each edge, no loops and no doubles. */
struct undirected {
    uint32_t count, *starts, *neighbours, *weights;
};

/* `weights` has one for each link, or is NULL. */
struct undirected undirected_build(struct city *city, uint32_t vertex_count, const struct arc *arcs,
                                   uint32_t arc_count, const uint32_t *weights);
void undirected_free(struct city *city, struct undirected graph);

/* Lists the vertices so that each part comes before the vertices that separate it from the rest. */
void dissection_order(struct city *city, struct undirected graph, uint32_t *order);
/* A rank for each node, such that the ranks carry like shares of the routes and few cross. */
uint32_t *dissection_partition(struct city *city, uint32_t ranks);

/* dissection_metis.c. These return false in a build without METIS. */
extern const bool HAS_METIS;
bool metis_order(struct city *city, struct undirected graph, uint32_t *order);
bool metis_partition(struct city *city, struct undirected graph, const uint32_t *work,
                     uint32_t parts, uint32_t *part_of);
