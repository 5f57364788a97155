/* sirs.h: what the agents and the set-up of the epidemic share.
 * Invariant: each region is threaded on RINGS rings, and an agent's neighbours are the one before
 * and the one after it on each. So contacts are mutual, and stay eight however they are rewired. */
#pragma once

#include <ebb.h>

enum { RINGS = 4, NEIGHBOURS = 2 * RINGS };
enum health { SUSCEPTIBLE, INFECTED, RECOVERED, HEALTHS };

extern const char *const SIRS_HEALTH_NAMES[HEALTHS];

/* A ring has two slots among an agent's neighbours. */
static inline unsigned slot_before(unsigned ring)
{
    return 2 * ring;
}

static inline unsigned slot_after(unsigned ring)
{
    return 2 * ring + 1;
}

/* Checkpoints record its size, so that must not change. */
struct sirs {
    uint32_t agents, hot, regions; /* the first `hot` agents are a further region */
    bool sets_levels;              /* which take time and memory, so only for their files */
    double infected_share;
    double infection, recovery, waning, rewiring, migration, hot_factor;
    int64_t work;
    uint32_t (*first_neighbours)[NEIGHBOURS];
    ebb_file *curve;
    double curve_every;
};

struct region {
    uint32_t first, size;
};

/* An LP is a place in a region, and this is the agent who holds it now. */
struct agent {
    uint32_t neighbours[NEIGHBOURS];
    bool is_infected[NEIGHBOURS];
    enum health health;
};

extern const ebb_lp_type sirs_agent_type;

struct region sirs_region_of(const struct sirs *sirs, ebb_id place);
/* The sum of the rates of all that this agent can do next. */
double sirs_total_rate(const ebb_lp *lp, const struct agent *agent);
