#include "graph.h"

/* METIS adds weights in 32 bits, and complains aloud of parts that come out empty. */
enum { MOST_LOAD = 1 << 26, FEWEST_NODES_A_RANK = 8 };

/* For each link, 1 and the cars that will use it, scaled down if they are very many. */
static idx_t *link_loads(struct city *city)
{
    uint64_t *cars = city_alloc(city, city->link_count, sizeof *cars), total = 0;
    for (uint32_t i = 0; i < city->leg_count; i++) {
        const struct leg *leg = &city->legs[i];
        for (uint32_t at = leg->route; leg->by_car && city->routes[at] != NONE; at++, total++)
            cars[city->routes[at]]++;
    }
    idx_t *loads = city_alloc(city, city->link_count, sizeof *loads);
    for (uint32_t link = 0; link < city->link_count; link++)
        loads[link] = (idx_t)(1 + cars[link] / (1 + total / MOST_LOAD));
    city_free(city, cars);
    return loads;
}

static void cut(struct city *city, idx_t parts, idx_t *rank_of)
{
    idx_t *loads = link_loads(city), *work = city_alloc(city, city->node_count, sizeof *work);
    struct arc *arcs = city_alloc(city, city->link_count, sizeof *arcs);
    for (uint32_t link = 0; link < city->link_count; link++) {
        arcs[link] = (struct arc){city->links[link].from, city->links[link].to, link};
        work[arcs[link].head] += loads[link];
    }
    const struct undirected graph =
        road_graph_undirected(city, city->node_count, arcs, city->link_count, loads);
    idx_t count = (idx_t)city->node_count, constraints = 1, crossing;
    if (METIS_PartGraphKway(&count, &constraints, graph.starts, graph.neighbours, work, NULL,
                            graph.weights, &parts, NULL, NULL, NULL, &crossing,
                            rank_of) != METIS_OK)
        city_fail(city, "METIS could not partition the network");
    road_graph_free_undirected(city, graph);
    city_free(city, arcs);
    city_free(city, work);
    city_free(city, loads);
}

idx_t *road_partition(struct city *city, int ranks)
{
    idx_t *rank_of = city_alloc(city, city->node_count, sizeof *rank_of);
    if (ranks > 1 && city->node_count / FEWEST_NODES_A_RANK >= (uint32_t)ranks)
        cut(city, ranks, rank_of);
    else
        for (uint32_t node = 0; node < city->node_count; node++)
            rank_of[node] = (idx_t)((uint64_t)node * (uint64_t)ranks / city->node_count);
    return rank_of;
}
