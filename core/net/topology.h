/* topology.h: how the ranks lie on hosts. Hosts are numbered in the order of their first ranks, and
 * a rank's place is its number among those of its host. */
#pragma once

#include <stdbool.h>

struct seat {
    int host, place;
};

struct layout {
    int hosts;
    struct seat own;
    int ranks_on_host, cores; /* of this host; the cores are those that its ranks may use */

    /* Launchers mostly fill one host after another, with this many ranks each. If not, it is 0,
     * and there are tables, of which a host's ranks share one copy. */
    int span;
    const struct seat *seats; /* by rank */
    const int *first_ranks;   /* by host */
};

static inline struct seat layout_seat(const struct layout *layout, int rank)
{
    const int span = layout->span;
    return span ? (struct seat){rank / span, rank % span} : layout->seats[rank];
}

static inline bool layout_is_crowded(const struct layout *layout)
{
    return layout->ranks_on_host > layout->cores;
}

static inline int layout_first_rank(const struct layout *layout, int host)
{
    return layout->span ? host * layout->span : layout->first_ranks[host];
}
