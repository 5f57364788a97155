#include "ross/gid_map.h"

#include "base/memory.h"
#include "ross/lps.h"
#include "ross/shim.h"

struct gid_map gid_map;

static ebb_id total(void)
{
    return gid_map.starts[shim.ranks];
}

static bool all_gids_run(tw_lpid first, tw_lpid step)
{
    int regular = true;
    for (tw_lpid i = 0; i < lps_count(); i++)
        regular &= g_tw_lp[i]->gid == first + i * step && g_tw_lp[i]->gid < total();
    MPI_Allreduce(MPI_IN_PLACE, &regular, 1, MPI_INT, MPI_LAND, MPI_COMM_ROSS);
    return regular;
}

static int compare_addresses(const void *first, const void *second)
{
    const struct address *a = first, *b = second;
    if (a->gid != b->gid)
        return a->gid < b->gid ? -1 : 1;
    return (a->rank > b->rank) - (a->rank < b->rank);
}

static void gather_addresses(void)
{
    struct buffer all = {0};
    for (tw_lpid i = 0; i < lps_count(); i++)
        buffer_append(&all, &(struct address){g_tw_lp[i]->gid, g_tw_mynode},
                      sizeof(struct address));
    collective_gather_everywhere(shim.sim->net, &all);
    struct address *addresses = gid_map.addresses = (struct address *)all.bytes;
    qsort(addresses, total(), sizeof *addresses, compare_addresses);
    for (ebb_id id = 1; id < total(); id++)
        if (!compare_addresses(&addresses[id - 1], &addresses[id]))
            ebb_refuse(shim.sim, "the mapping gives rank %" PRIu64 " two LPs with gid %" PRIu64,
                       addresses[id].rank, addresses[id].gid);
}

void gid_map_build_together(void)
{
    ebb_id *starts = must_allocate_zeroed((size_t)shim.ranks + 1, sizeof *starts);
    const tw_lpid count = lps_count();
    MPI_Allgather(&count, 1, MPI_UINT64_T, starts + 1, 1, MPI_UINT64_T, MPI_COMM_ROSS);
    for (int rank = 0; rank < shim.ranks; rank++)
        starts[rank + 1] += starts[rank];
    gid_map = (struct gid_map){.starts = starts};
    if (all_gids_run(starts[g_tw_mynode], 1))
        return;
    gid_map.layout = all_gids_run(g_tw_mynode, tw_nnodes()) ? LAID_IN_TURN : LAID_ANYHOW;
    if (gid_map.layout == LAID_ANYHOW)
        gather_addresses();
}

void gid_map_destroy(void)
{
    free(gid_map.starts);
    free(gid_map.addresses);
    gid_map = (struct gid_map){0};
}

ebb_id gid_map_search(tw_lpid gid, tw_peid rank)
{
    if (gid_map.layout == LAID_IN_TURN)
        return gid < total() && gid % tw_nnodes() == rank ? gid : NO_ID;
    const struct address wanted = {gid, rank};
    if (gid < total() && !compare_addresses(&wanted, &gid_map.addresses[gid]))
        return gid;
    const struct address *found =
        bsearch(&wanted, gid_map.addresses, total(), sizeof wanted, compare_addresses);
    return found ? (ebb_id)(found - gid_map.addresses) : NO_ID;
}

int gid_map_rank_of(ebb_id id, int ranks, const void *shared)
{
    (void)shared;
    if (gid_map.layout != LAID_IN_BLOCKS)
        return (int)(gid_map.addresses ? gid_map.addresses[id].rank : id % (ebb_id)ranks);
    int low = 0;
    for (int span = ranks; span > 1; span -= span / 2)
        low += gid_map.starts[low + span / 2] <= id ? span / 2 : 0;
    return low;
}
