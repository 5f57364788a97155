/* traffic.h: a sample of the events that run: who sent each, to whom, and how long it took. While
 * it is taken, every type's forward handler goes through it; otherwise events pay nothing. */
#pragma once

#include "kernel/pe.h"

#include <stdatomic.h>

struct sampled_event {
    ebb_id sender, receiver;
    uint64_t ticks;
};

struct traffic_sample {
    struct sampled_event *events; /* NULL unless a sample is being taken */
    size_t capacity;
    _Atomic size_t count;                                     /* may pass the capacity */
    void (**forward)(ebb_lp *lp, void *state, void *message); /* by type */
    uint64_t committed_before;
};

/* As the planner needs it. A home is the rank that an LP started on. */
struct traffic_event {
    uint32_t from_bin, to_bin;
    int from_home, to_home;
    float ticks, weight; /* it stands for `weight` committed events */
};

void traffic_start(struct traffic_sample *sample, struct pe *pe, size_t capacity);
/* Adds a `struct traffic_event` for each to `out`, which may be NULL. Does nothing if none is being
 * taken. */
void traffic_stop(struct traffic_sample *sample, struct pe *pe, struct buffer *out);
