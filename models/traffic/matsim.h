/* matsim.h: MATSim's networks (v1, v2) and plans (v4, v5, v6). */
#pragma once

#include "xml.h"

void matsim_read_network(struct input *input);
/* A given route fixes where its leg starts and ends, even if it is not kept. */
void matsim_read_plans(struct input *input, bool keep_routes);
/* The number of the node or link with this id. Fails if there is none. */
uint32_t matsim_find(const struct input *input, const struct names *names, const char *kind,
                     const char *id);
/* Takes x and y, or leaves them NaN if both are absent. */
struct node matsim_point(const struct element *element);

/* The nodes of the car network as a k-d tree. Starts zeroed. */
struct node_tree {
    uint32_t *nodes, count;
};

/* Of the car links at the car node nearest to `point`, the nearest. NONE if there is none. */
uint32_t matsim_nearest_link(struct city *city, struct node_tree *tree, struct node point);
