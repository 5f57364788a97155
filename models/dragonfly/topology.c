#include "topology.h"

#include <inttypes.h>

enum { MOST_ROUTERS = 30000000 };

static uint64_t given_or(ebb_sim *sim, const char *option, uint64_t otherwise)
{
    return ebb_given(sim, option) ? (uint64_t)ebb_integer(sim, option) : otherwise;
}

bool df_topology_read(struct topology *topology, ebb_sim *sim)
{
    const uint64_t p = (uint64_t)ebb_integer(sim, "p");
    const uint64_t a = given_or(sim, "a", 2 * p), h = given_or(sim, "h", p);
    const uint64_t groups = given_or(sim, "groups", a * h + 1);
    if (groups > a * h + 1) {
        ebb_refuse(sim,
                   "--groups=%" PRIu64 " is impossible: every pair of groups needs a global link, "
                   "so there can be at most a*h + 1 = %" PRIu64 "*%" PRIu64 " + 1 = %" PRIu64
                   " groups; lower --groups, or raise --a or --h",
                   groups, a, h, a * h + 1);
        return false;
    }
    if (a * groups > MOST_ROUTERS || p * a * groups > UINT32_MAX) {
        ebb_refuse(sim,
                   "--p, --a and --groups give %" PRIu64 " routers and %" PRIu64
                   " terminals; the limits are %d and %" PRIu32,
                   a * groups, p * a * groups, MOST_ROUTERS, UINT32_MAX);
        return false;
    }
    *topology = (struct topology){
        .p = (uint32_t)p,
        .a = (uint32_t)a,
        .h = (uint32_t)h,
        .groups = (uint32_t)groups,
        .routers = (uint32_t)(a * groups),
        .terminals = (uint32_t)(p * a * groups),
        .first_global = (uint32_t)(p + a - 1),
        .ports = (uint32_t)(p + a - 1 + h),
        .parallel = groups > 1 ? (uint32_t)(a * h / (groups - 1)) : 0,
    };
    return true;
}

static uint32_t channel_of(const struct topology *topology, struct router_coords coords,
                           uint32_t port)
{
    return coords.index * topology->h + port - topology->first_global;
}

static uint32_t local_port(const struct topology *topology, uint32_t from, uint32_t to)
{
    return topology->p + among_others(to, from);
}

bool df_is_connected(const struct topology *topology, struct router_coords coords, uint32_t port)
{
    return port < topology->first_global ||
           channel_of(topology, coords, port) < topology->parallel * (topology->groups - 1);
}

struct link_end df_far_end(const struct topology *topology, struct router_coords coords,
                           uint32_t port)
{
    if (port < topology->first_global) {
        const uint32_t index = other_at(port - topology->p, coords.index);
        return (struct link_end){coords.group * topology->a + index,
                                 local_port(topology, index, coords.index)};
    }
    const uint32_t channel = channel_of(topology, coords, port);
    const uint32_t offset = channel % (topology->groups - 1);
    const uint32_t group = other_at(offset, coords.group);
    const uint32_t back = channel - offset + among_others(coords.group, group);
    return (struct link_end){group * topology->a + back / topology->h,
                             topology->first_global + back % topology->h};
}

/* One of the router's own links if it has any, so that no path takes two local hops in a row. */
static uint32_t pick_parallel_link(ebb_lp *lp, const struct topology *topology, uint32_t index,
                                   uint32_t offset)
{
    const uint32_t others = topology->groups - 1;
    const uint32_t first = (index * topology->h + others - 1 - offset) / others;
    uint32_t end = ((index + 1) * topology->h + others - 1 - offset) / others;
    if (end > topology->parallel)
        end = topology->parallel;
    if (first < end)
        return first + (uint32_t)ebb_below(lp, end - first);
    return (uint32_t)ebb_below(lp, topology->parallel);
}

uint32_t df_port_towards(ebb_lp *lp, const struct topology *topology, struct router_coords from,
                         struct router_coords to)
{
    if (from.group == to.group)
        return local_port(topology, from.index, to.index);
    uint32_t channel = among_others(to.group, from.group);
    if (topology->parallel > 1)
        channel += pick_parallel_link(lp, topology, from.index, channel) * (topology->groups - 1);
    const uint32_t owner = channel / topology->h;
    return owner == from.index ? topology->first_global + channel % topology->h
                               : local_port(topology, from.index, owner);
}
