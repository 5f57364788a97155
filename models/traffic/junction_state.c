/* What the junctions start from, and how one is copied. */
#include "traffic.h"

#include <stdlib.h>

/* Far more cars than there can be. */
static uint32_t whole_cars(double cars)
{
    return (uint32_t)ceil(fmin(cars, INT32_MAX));
}

static void derive_rules(struct traffic *traffic, double flow_factor, double storage_factor)
{
    struct city *city = &traffic->city;
    traffic->rules = city_alloc(city, city->link_count, sizeof *traffic->rules);
    traffic->in_slots = city_alloc(city, city->link_count, sizeof *traffic->in_slots);
    for (uint32_t i = 0; i < city->link_count; i++) {
        const struct link *link = &city->links[i];
        const double flow = link->capacity * flow_factor;
        const double storage =
            fmax(fmax(link->space * storage_factor, flow), link->free_time * flow);
        traffic->rules[i] = (struct rules){.flow = flow,
                                           .least = (int32_t)fmin(link->free_time, HORIZON),
                                           .room = whole_cars(storage),
                                           .from = link->from,
                                           .to = link->to};
    }
    for (uint32_t node = 0; node < city->node_count; node++) {
        /* Credit and buffer together never exceed the flow, which so bounds the buffer; the 1 is
         * for rounding. */
        double surge = 0;
        for (uint32_t i = city->in.starts[node]; i < city->in.starts[node + 1]; i++) {
            traffic->in_slots[city->in.links[i]] = i - city->in.starts[node];
            surge += floor(traffic->rules[city->in.links[i]].flow * (1 + 1e-6)) + 1;
        }
        for (uint32_t i = city->out.starts[node]; i < city->out.starts[node + 1]; i++) {
            traffic->rules[city->out.links[i]].out_slot = i - city->out.starts[node];
            traffic->rules[city->out.links[i]].surge = whole_cars(surge);
        }
    }
}

static int compare_starts(const void *left, const void *right, void *city)
{
    const struct start *a = left, *b = right;
    return schedule_is_before(city, b->moment, a->moment) -
           schedule_is_before(city, a->moment, b->moment);
}

static bool find_start(const struct city *city, uint32_t leg, struct start *start)
{
    if (!city->legs[leg].first)
        return false;
    start->moment = schedule_first_drive(city, leg, (struct witness){0});
    start->link = city->legs[start->moment.leg].from;
    return start->moment.second < HORIZON;
}

static void list_starts(struct traffic *traffic)
{
    struct city *city = &traffic->city;
    uint32_t *first = traffic->first_start = city_alloc(city, city->node_count + 1, sizeof *first);
    uint32_t *filled = city_alloc(city, city->node_count, sizeof *filled);
    struct start start;
    for (uint32_t leg = 0; leg < city->leg_count; leg++)
        if (find_start(city, leg, &start))
            first[city->links[start.link].to + 1]++;
    for (uint32_t node = 0; node < city->node_count; node++)
        first[node + 1] += first[node] + 1;
    traffic->starts = city_alloc(city, first[city->node_count], sizeof start);
    for (uint32_t leg = 0; leg < city->leg_count; leg++)
        if (find_start(city, leg, &start)) {
            const uint32_t node = city->links[start.link].to;
            traffic->starts[first[node] + filled[node]++] = start;
        }
    for (uint32_t node = 0; node < city->node_count; node++) {
        qsort_r(traffic->starts + first[node], filled[node], sizeof start, compare_starts, city);
        traffic->starts[first[node] + filled[node]].moment.second = HORIZON;
    }
    city_free(city, filled);
}

void traffic_prepare(struct traffic *traffic, double flow_factor, double storage_factor)
{
    derive_rules(traffic, flow_factor, storage_factor);
    list_starts(traffic);
}

static const struct city *city_of(const ebb_lp *lp)
{
    return &((const struct traffic *)ebb_shared(lp))->city;
}

static size_t queues_size(const ebb_lp *lp)
{
    return traffic_links_in(city_of(lp), ebb_self(lp)) * sizeof(struct queue);
}

/* The queues and the counts are one block. */
static size_t block_size(const ebb_lp *lp)
{
    const uint32_t *out = &city_of(lp)->out.starts[ebb_self(lp)];
    return queues_size(lp) + (out[1] - out[0]) * sizeof(uint32_t);
}

void traffic_allocate_junction(ebb_lp *lp, struct junction *junction)
{
    junction->queues = ebb_alloc(lp, block_size(lp));
    junction->occupied = (uint32_t *)((char *)junction->queues + queues_size(lp));
}

static void pack_ring(ebb_lp *lp, const struct ring *ring)
{
    for (uint32_t i = 0; i < ring->count; i++)
        ebb_pack(lp, ring_at(ring, i), sizeof(union slot));
}

static void unpack_ring(ebb_lp *lp, struct ring *ring)
{
    if (ring->capacity)
        ring->slots = ebb_alloc(lp, ring->capacity * sizeof(union slot));
    for (uint32_t i = 0; i < ring->count; i++)
        ebb_unpack(lp, ring_at(ring, i), sizeof(union slot));
}

void traffic_pack_junction(ebb_lp *lp, const void *state)
{
    const struct junction *junction = state;
    ebb_pack(lp, junction->queues, block_size(lp));
    for (uint32_t i = 0; i < traffic_links_in(city_of(lp), ebb_self(lp)); i++) {
        pack_ring(lp, &junction->queues[i].waiting);
        pack_ring(lp, &junction->queues[i].cars);
    }
}

void traffic_unpack_junction(ebb_lp *lp, void *state)
{
    struct junction *junction = state;
    traffic_allocate_junction(lp, junction);
    ebb_unpack(lp, junction->queues, block_size(lp));
    for (uint32_t i = 0; i < traffic_links_in(city_of(lp), ebb_self(lp)); i++) {
        unpack_ring(lp, &junction->queues[i].waiting);
        unpack_ring(lp, &junction->queues[i].cars);
    }
}
