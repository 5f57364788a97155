/* tntp.h: the network, node and trip files of the Transportation Networks collection. */
#pragma once

#include "assignment.h"
#include "input.h"

struct tntp {
    double time_unit, length_unit;       /* in seconds and metres */
    double toll_factor, distance_factor; /* in the file's units */
    double demand_scale;

    uint32_t declared_nodes, links_without_time;
    long first_without_time; /* its line */
    double total_demand;
    struct od_pair *pairs; /* between nodes, with intrazonal demand left out */
    uint32_t pair_count;
};

/* `arg` is a struct tntp. */
void tntp_read_network(struct input *input, void *arg);
void tntp_read_nodes(struct input *input, void *arg);
void tntp_read_trips(struct input *input, void *arg);
