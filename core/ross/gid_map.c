#include "ross/gid_map.h"

#include "base/memory.h"
#include "ross/shim.h"

struct directory directory;

static ebb_id total(void)
{
    return directory.starts[layer.ranks];
}

static bool all_gids_run(tw_lpid first, tw_lpid step)
{
    int regular = true;
    for (tw_lpid i = 0; i < g_tw_nlp; i++)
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
    for (tw_lpid i = 0; i < g_tw_nlp; i++)
        buffer_append(&all, &(struct address){g_tw_lp[i]->gid, g_tw_mynode},
                      sizeof(struct address));
    collective_gather_everywhere(layer.sim->net, &all);
    struct address *addresses = directory.addresses = (struct address *)all.bytes;
    qsort(addresses, total(), sizeof *addresses, compare_addresses);
    for (ebb_id id = 1; id < total(); id++)
        if (!compare_addresses(&addresses[id - 1], &addresses[id]))
            ebb_refuse(layer.sim, "the mapping gives rank %" PRIu64 " two LPs with gid %" PRIu64,
                       addresses[id].rank, addresses[id].gid);
}

void directory_build(void)
{
    ebb_id *starts = must_allocate_zeroed((size_t)layer.ranks + 1, sizeof *starts);
    MPI_Allgather(&g_tw_nlp, 1, MPI_UINT64_T, starts + 1, 1, MPI_UINT64_T, MPI_COMM_ROSS);
    for (int rank = 0; rank < layer.ranks; rank++)
        starts[rank + 1] += starts[rank];
    directory = (struct directory){.starts = starts};
    if (all_gids_run(starts[g_tw_mynode], 1))
        return;
    directory.layout = all_gids_run(g_tw_mynode, tw_nnodes()) ? LAID_IN_TURN : LAID_ANYHOW;
    if (directory.layout == LAID_ANYHOW)
        gather_addresses();
}

void directory_destroy(void)
{
    free(directory.starts);
    free(directory.addresses);
    directory = (struct directory){0};
}

ebb_id directory_search(tw_lpid gid, tw_peid rank)
{
    if (directory.layout == LAID_IN_TURN)
        return gid < total() && gid % tw_nnodes() == rank ? gid : NO_ID;
    const struct address wanted = {gid, rank};
    if (gid < total() && !compare_addresses(&wanted, &directory.addresses[gid]))
        return gid;
    const struct address *found =
        bsearch(&wanted, directory.addresses, total(), sizeof wanted, compare_addresses);
    return found ? (ebb_id)(found - directory.addresses) : NO_ID;
}

int directory_rank_of(ebb_id id, int ranks, const void *shared)
{
    (void)shared;
    if (directory.layout != LAID_IN_BLOCKS)
        return (int)(directory.addresses ? directory.addresses[id].rank : id % (ebb_id)ranks);
    int low = 0;
    for (int span = ranks; span > 1; span -= span / 2)
        low += directory.starts[low + span / 2] <= id ? span / 2 : 0;
    return low;
}
