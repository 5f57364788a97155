/* graph.h: the links that a route may use, and searches on them. A node that allows no through
 * traffic is two vertices, one to leave and one to reach, so no search has to know of it. */
#pragma once

#include "city.h"

#include <metis.h>

struct arc {
    uint32_t tail, head, link;
};

struct road_graph {
    uint32_t vertex_count;
    uint32_t *reaching; /* for each node, the vertex at which a route to it ends */
    uint32_t *starts;   /* for each vertex, its first arc */
    struct arc *arcs;
};

struct road_graph road_graph_build(struct city *city);

/* Dijkstra's search, which goes only as far as it is asked. */
struct road_search {
    const struct road_graph *graph;
    const double *costs; /* for each link */
    double *distances;
    uint32_t *arcs_in, *reached, reached_count;
    struct candidate *heap;
    uint32_t heap_size;
};

struct road_search road_search_create(struct city *city, const struct road_graph *graph,
                                      const double *costs);
void road_search_start(struct road_search *search, uint32_t from);
/* Infinite if there is no way. */
double road_search_distance(struct road_search *search, uint32_t to);
/* Appends the links to a vertex whose distance has been asked for. */
void road_search_path(struct city *city, const struct road_search *search, uint32_t to,
                      struct words *path);

/* The form that METIS takes: both directions of each edge, no loops and no doubles. */
struct undirected {
    idx_t *starts, *neighbours, *weights;
};

/* `weights` has one for each link, or is NULL. */
struct undirected road_graph_undirected(struct city *city, uint32_t vertex_count,
                                        const struct arc *arcs, uint32_t arc_count,
                                        const idx_t *weights);
void road_graph_free_undirected(struct city *city, struct undirected graph);

/* A rank for each node, such that the ranks carry like shares of the routes and few cross. */
idx_t *road_partition(struct city *city, int ranks);
