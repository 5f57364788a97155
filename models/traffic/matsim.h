/* matsim.h: MATSim's networks (v1, v2), plans (v4, v5, v6), facilities and vehicles (v1, v2). */
#pragma once

#include "scenario.h"

/* The nodes of some modes' links as a k-d tree. Starts zeroed. */
struct node_tree {
    uint32_t *nodes, count;
};

/* An activity's or a facility's. Either part may be unknown. */
struct site {
    struct node point;
    uint32_t link;
    const char *system; /* of the coordinates; NULL if the file does not say */
};

/* What one file leaves for those that are read after it. Starts zeroed, but for the scenario. */
struct matsim {
    const struct scenario *scenario;
    const char *network_system;
    struct node least, most; /* the corners of the network */
    struct node_tree trees[MOST_MODES + 1];
    struct names facility_names;
    struct site *facilities;
    struct names type_names, vehicle_names; /* type 0 is the standard car */
    struct words type_of_vehicle;
};

/* `arg` is a struct matsim. */
void matsim_read_network(struct input *input, void *arg);
void matsim_read_facilities(struct input *input, void *arg);
void matsim_read_vehicles(struct input *input, void *arg);
/* A given route fixes where its leg starts and ends, even if it is not kept. */
void matsim_read_plans(struct input *input, void *arg);

/* The number of the node or link with this id. Fails if there is none. */
uint32_t matsim_find(const struct input *input, const struct names *names, const char *kind,
                     const char *id);
/* Takes x and y, or leaves them NaN if both are absent. */
struct node matsim_point(const struct element *element);
/* Keeps the coordinate system, if this <attribute> of a file's root names it. */
void matsim_keep_system(struct city *city, const char **system, const char *name, const char *text);

/* The next string in JSON, decoded in place, or NULL. Counts the brackets on the way to it:
 * `depth` is how many are open, and `closed` whether any has closed. */
struct json_cursor {
    char *rest;
    int depth;
    bool closed;
};

const char *matsim_next_string(struct json_cursor *cursor);

/* Of the links for any of `modes` at the nearest node that has such, the nearest. NONE if there is
 * none. No modes stand for every link. A tree serves one set of modes. */
uint32_t matsim_nearest_link(struct city *city, struct node_tree *tree, uint32_t modes,
                             struct node point);
