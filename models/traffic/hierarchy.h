/* hierarchy.h: a customisable contraction hierarchy (Dibbelt, Strasser and Wagner). Its shortcuts
 * depend only on the shape of the network, so new link times need no new contraction.
 *
 * Vertices are numbered here in the order of contraction. All that a vertex can reach by going up
 * lies on its chain of parents. Which of two equally fast routes it finds depends on that order, so
 * it says when there is a tie, and router.h then decides by the network alone. */
#pragma once

#include "graph.h"

enum direction { UP, DOWN };

struct tree_vertex {
    uint32_t parent; /* its lowest higher neighbour, or NONE */
    uint32_t depth;
    uint32_t place, size; /* it and those below it are a run of places */
};

/* An edge joins a vertex to a higher one. */
struct hierarchy {
    uint32_t count, edge_count, height;
    uint64_t triangles;  /* the work of customising */
    uint32_t *number_of; /* for each vertex of the graph */
    struct tree_vertex *tree;
    uint32_t *starts; /* for each vertex, its first edge */
    uint32_t *higher; /* for each edge; rising within a vertex */
};

/* One way of an edge that is itself a fastest route. */
struct step {
    double weight;
    uint32_t higher;
    uint32_t depth : 31; /* of `higher` */
    uint32_t tied : 1;   /* another route over lower vertices is as fast */
};

/* The two steps that a shortcut stands for, or a link and NONE. */
struct parts {
    uint32_t first, second;
};

/* The hierarchy under one set of link times. */
struct metric {
    uint32_t step_count;
    uint32_t *starts;   /* of the steps of a vertex, at 2 * vertex + direction */
    struct step *steps; /* lightest first */
    struct parts *parts;
};

/* Weights are whole numbers, so sums are exact and a tie is a tie. No link is free, so no fastest
 * route has a loop. */
static inline double hierarchy_weight(double seconds)
{
    return floor(seconds * 0x1p21) + 1;
}

struct hierarchy hierarchy_build(struct city *city, const struct road_graph *graph);
/* Takes a time for each link, which may be infinite. */
struct metric hierarchy_customise(struct city *city, const struct hierarchy *hierarchy,
                                  const struct road_graph *graph, const double *seconds);
void metric_free(struct city *city, struct metric *metric);
/* Empties a stack of steps into links. Returns whether any of them was tied. */
bool metric_unpack(struct city *city, const struct metric *metric, struct words *stack,
                   struct words *path);
