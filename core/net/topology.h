/* topology.h: how the ranks lie on hosts. Hosts are numbered in the order of their first ranks, and
 * a rank's place is its number among those of its host. */
#pragma once

#include <stdbool.h>

struct location {
    int host, local_rank;
};

struct topology {
    int hosts;
    struct location own;
    int ranks_on_host, cores; /* of this host; the cores are those that its ranks may use */

    /* Launchers mostly fill one host after another, with this many ranks each. If not, it is 0,
     * and there are tables, of which a host's ranks share one copy. */
    int span;
    const struct location *locations; /* by rank */
    const int *first_ranks;           /* by host */
};

static inline struct location topology_location(const struct topology *topology, int rank)
{
    const int span = topology->span;
    return span ? (struct location){rank / span, rank % span} : topology->locations[rank];
}

static inline bool topology_is_oversubscribed(const struct topology *topology)
{
    return topology->ranks_on_host > topology->cores;
}

static inline int topology_first_rank(const struct topology *topology, int host)
{
    return topology->span ? host * topology->span : topology->first_ranks[host];
}
