/* graph.h: the links that a mode may use, and searches on them. No search has to know of the rules:
 * a node that allows no through traffic is two vertices, one to leave and one to reach, and a node
 * with banned turns has a vertex for each state of bans.h. */
#pragma once

#include "city.h"

struct arc {
    uint32_t tail, head, link;
};

/* Where a route starts that departs on a link, and where one ends that arrives on it. Where a turn
 * into the link may be banned, the goal lies beyond the link, so that the route takes it too. */
struct link_ends {
    uint32_t start, goal;
};

struct road_graph {
    uint32_t vertex_count, arc_count;
    uint32_t *reaching;          /* for each node, the vertex at which a route to it ends */
    struct link_ends *link_ends; /* for each link; NULL without bans */
    uint32_t *starts;            /* for each vertex, its first arc */
    struct arc *arcs;
};

struct road_graph road_graph_build(struct city *city, uint32_t mode);

static inline uint32_t road_graph_start(const struct city *city, const struct road_graph *graph,
                                        uint32_t link)
{
    return graph->link_ends ? graph->link_ends[link].start : city->links[link].to;
}

/* A trip from a table ends at the link's node, by whichever link. */
static inline uint32_t road_graph_goal(const struct city *city, const struct road_graph *graph,
                                       uint32_t link)
{
    if (city->zoned)
        return graph->reaching[city->links[link].to];
    return graph->link_ends ? graph->link_ends[link].goal : city->links[link].from;
}

/* Whether a path to the link's goal is whole without adding the link. */
static inline bool road_graph_ends_with_link(const struct city *city,
                                             const struct road_graph *graph, uint32_t link)
{
    return city->zoned || road_graph_goal(city, graph, link) != city->links[link].from;
}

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

/* Makes it A*. The guess at the weight from a vertex to the goal must be that of a fastest route
 * under weights that are nowhere greater. */
struct guide {
    double (*weight)(double cost);
    double (*guess)(void *context, uint32_t vertex);
    void *context;
};

/* Whether a route weighs less than `bound`. Of equal ways into a vertex it keeps the first arc. */
bool road_search_guided(struct road_search *search, uint32_t from, uint32_t to, struct guide guide,
                        double bound);
void road_search_destroy(struct city *city, struct road_search *search);
