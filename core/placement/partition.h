/* partition.h: splits a graph of sampled traffic into parts of even weight, with few edges between
 * them. It runs while ranks wait, so it prefers speed to the last few edges. The result depends on
 * the arguments alone, so ranks that pass the same ones agree. */
#pragma once

#include <stddef.h>
#include <stdint.h>

/* One sampled event. Duplicates add weight, and `a` may equal `b`. */
struct traffic_edge {
    uint32_t a, b;
};

/* `part` holds each vertex's present part, which may be `parts` or more, and gets its new one.
 * No part exceeds a fair share by more than 2%, where the vertices are light enough for that, and
 * a vertex that fills a share has a part to itself. A vertex of weight 0 follows its neighbours,
 * or else stays. Parts are numbered so that few vertices move, and the present split is kept if it
 * is even and cuts no more edges. */
void partition_graph(uint32_t vertices, const uint32_t *weights, const struct traffic_edge *edges,
                     size_t edge_count, int parts, int *part);
