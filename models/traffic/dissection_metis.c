/* All of the model that needs METIS. */
#include "dissection.h"

#ifdef HAVE_METIS
#include <metis.h>

const bool HAS_METIS = true;

/* METIS may be built for integers of any width. */
static idx_t *widen(struct city *city, const uint32_t *words, size_t count)
{
    idx_t *wide = city_alloc(city, count, sizeof *wide);
    for (size_t i = 0; i < count; i++)
        wide[i] = (idx_t)words[i];
    return wide;
}

static void narrow_and_free(struct city *city, uint32_t *words, size_t count, idx_t **arrays)
{
    for (size_t i = 0; i < count; i++)
        words[i] = (uint32_t)arrays[0][i];
    for (; *arrays; arrays++)
        city_free(city, *arrays);
}

bool metis_order(struct city *city, struct undirected graph, uint32_t *order)
{
    idx_t count = (idx_t)graph.count, *starts = widen(city, graph.starts, graph.count + 1);
    idx_t *neighbours = widen(city, graph.neighbours, graph.starts[graph.count]);
    idx_t *found = city_alloc(city, 2 * (size_t)graph.count, sizeof *found);
    if (METIS_NodeND(&count, starts, neighbours, NULL, NULL, found, found + count) != METIS_OK)
        city_fail(city, "METIS could not order the network");
    narrow_and_free(city, order, graph.count, (idx_t *[]){found, starts, neighbours, NULL});
    return true;
}

bool metis_partition(struct city *city, struct undirected graph, const uint32_t *work,
                     uint32_t parts, uint32_t *part_of)
{
    idx_t count = (idx_t)graph.count, constraints = 1, part_count = (idx_t)parts, crossing;
    idx_t *starts = widen(city, graph.starts, graph.count + 1);
    idx_t *neighbours = widen(city, graph.neighbours, graph.starts[graph.count]);
    idx_t *weights = widen(city, graph.weights, graph.starts[graph.count]);
    idx_t *loads = widen(city, work, graph.count);
    idx_t *found = city_alloc(city, graph.count, sizeof *found);
    if (METIS_PartGraphKway(&count, &constraints, starts, neighbours, loads, NULL, weights,
                            &part_count, NULL, NULL, NULL, &crossing, found) != METIS_OK)
        city_fail(city, "METIS could not partition the network");
    narrow_and_free(city, part_of, graph.count,
                    (idx_t *[]){found, starts, neighbours, weights, loads, NULL});
    return true;
}
#else
const bool HAS_METIS = false;

/* NOLINTBEGIN(readability-non-const-parameter) */
bool metis_order(struct city *city, struct undirected graph, uint32_t *order)
{
    (void)city, (void)graph, (void)order;
    return false;
}

bool metis_partition(struct city *city, struct undirected graph, const uint32_t *work,
                     uint32_t parts, uint32_t *part_of)
{
    (void)city, (void)graph, (void)work, (void)parts, (void)part_of;
    return false;
}
/* NOLINTEND(readability-non-const-parameter) */
#endif
