/* multilevel.h: the heart of partition.h, after Karypis and Kumar's multilevel k-way scheme. It
 * merges neighbours into ever smaller graphs, grows the parts on the smallest, and mends their
 * borders on the way back. */
#pragma once

#include "placement/partition.h"

#include <stdbool.h>

#define NO_INDEX UINT32_MAX

struct arc {
    uint32_t to, weight;
};

/* The arcs of vertex v are first[v] .. first[v + 1] - 1. No two of them have the same end. */
struct graph {
    uint32_t vertices, *first;
    struct arc *arcs;
    uint64_t *weights;
};

/* Has arcs from a to b, and back if `both_ways`, for each edge. Its weights are zero. */
struct graph graph_from_edges(uint32_t vertices, const struct traffic_edge *edges, size_t count,
                              bool both_ways);
void graph_destroy(struct graph *graph);
uint64_t graph_cut(const struct graph *graph, const uint32_t *part);

/* The most that a part may weigh. */
static inline uint64_t part_limit(uint64_t total, uint32_t parts)
{
    const uint64_t share = (total + parts - 1) / parts;
    return share + share / 64;
}

/* `total` may exceed the graph's weight; the caller then fills the room that is left. */
void multilevel_split(const struct graph *graph, uint32_t parts, uint64_t total, uint32_t *part);
