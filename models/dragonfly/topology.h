/* topology.h: how a dragonfly is wired (Kim et al. 2008). A router's ports are numbered: first its
 * terminals, then the other routers of its group, then its global channels. A group's channels go
 * round the other groups in order, once for each of the parallel links that join two groups. */
#pragma once

#include <ebb.h>

enum link_kind { TERMINAL_LINK, LOCAL_LINK, GLOBAL_LINK, LINK_KINDS };

struct topology {
    uint32_t p, a, h, groups;
    uint32_t routers, terminals;
    uint32_t first_global, ports; /* of a router */
    uint32_t parallel;            /* links between two groups */
};

struct router_coords {
    uint32_t group, index;
};

struct link_end {
    uint32_t router, port;
};

/* Reads the options. Returns false after rejecting a topology that cannot be built. */
bool df_topology_read(struct topology *topology, ebb_sim *sim);
/* Channels that are too few to give every other group one more link stay unconnected. */
bool df_is_connected(const struct topology *topology, struct router_coords coords, uint32_t port);
/* Where a local or global port leads. */
struct link_end df_far_end(const struct topology *topology, struct router_coords coords,
                           uint32_t port);
/* The first port of a minimal path to another router. Draws only to choose among parallel links. */
uint32_t df_port_towards(ebb_lp *lp, const struct topology *topology, struct router_coords from,
                         struct router_coords to);

static inline struct router_coords coords_of(const struct topology *topology, uint32_t router)
{
    return (struct router_coords){router / topology->a, router % topology->a};
}

static inline uint32_t router_at(const struct topology *topology, struct router_coords coords)
{
    return coords.group * topology->a + coords.index;
}

static inline enum link_kind kind_of_port(const struct topology *topology, uint32_t port)
{
    return (enum link_kind)((port >= topology->p) + (port >= topology->first_global));
}

/* A member's index among all but `self`, and back. */
static inline uint32_t among_others(uint32_t member, uint32_t self)
{
    return member - (member > self);
}

static inline uint32_t other_at(uint32_t index, uint32_t self)
{
    return index + (index >= self);
}
