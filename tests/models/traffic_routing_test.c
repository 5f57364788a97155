/* The searches against a plain Dijkstra, and the equilibrium against algebra. */
#include "../../models/traffic/matsim.h"
#include "../../models/traffic/router.h"
#include "base/hash.h"
#include "traffic_support.h"

enum { MOST_NODES = 150 };

/* Mostly short links, with loops, doubles, one-way streets, islands and closed nodes. */
static void make_network(struct city *city, uint64_t *rng, uint32_t nodes)
{
    for (uint32_t i = 0; i < nodes; i++)
        city_add_node(city, (struct node){(double)hash_roll(rng, 40), (double)hash_roll(rng, 40),
                                          !hash_roll(rng, 12)});
    for (uint64_t i = nodes * (1 + hash_roll(rng, 4)); i--;) {
        const uint64_t from = hash_roll(rng, nodes), reach = hash_roll(rng, 9) ? 12 : nodes;
        const uint64_t to = (from + 6 * (uint64_t)nodes - 6 + hash_roll(rng, reach)) % nodes;
        city_add_link(city,
                      (struct link){(uint32_t)from, (uint32_t)to, .modes = hash_roll(rng, 20) > 0});
    }
    city_index_links(city);
}

static void plain_dijkstra(const struct city *city, const double *seconds, uint32_t from,
                           double *distances)
{
    bool settled[MOST_NODES] = {0};
    for (uint32_t i = 0; i < MOST_NODES; i++)
        distances[i] = i == from ? 0 : INFINITY;
    for (uint32_t node = from; node != NONE;) {
        settled[node] = true;
        for (uint32_t i = 0; i < city->link_count; i++) {
            const struct link *link = &city->links[i];
            if (link->from == node && link->modes &&
                (node == from || !city->nodes[node].no_through))
                distances[link->to] = fmin(distances[link->to], distances[node] + seconds[i]);
        }
        node = NONE;
        for (uint32_t i = 0; i < city->node_count; i++)
            if (!settled[i] && (node == NONE || distances[i] < distances[node]))
                node = i;
    }
}

/* The rule for ties, read from the end: the link from the first node, and then the first link. */
static void expect_route(const struct city *city, const double *weights, const double *distances,
                         const uint32_t *links, size_t count, struct trip_ends ends)
{
    uint32_t node = ends.to;
    for (; count && node != ends.from; node = city->links[links[--count]].from) {
        uint32_t best = NONE;
        for (uint32_t i = 0; i < city->link_count; i++) {
            const struct link *link = &city->links[i];
            if (link->to == node && link->modes &&
                (link->from == ends.from || !city->nodes[link->from].no_through) &&
                distances[link->from] + weights[i] == distances[node] &&
                (best == NONE || link->from < city->links[best].from))
                best = i;
        }
        EXPECT(links[count - 1] == best, "from %u to %u, into %u", ends.from, ends.to, node);
    }
    EXPECT(!count && node == ends.from, "the route to %u starts elsewhere", ends.to);
}

static void compare_from(struct query *query, struct road_search *search, uint32_t from)
{
    const struct city *city = query->city;
    const double *seconds = query->router->seconds, *weights = search->costs;
    double expected[MOST_NODES];
    struct trip_ends trips[MOST_NODES];
    uint32_t with_way = 0;
    plain_dijkstra(city, weights, from, expected);
    road_search_start(search, from);
    for (uint32_t to = 0; to < city->node_count; to++) {
        const uint32_t goal = to == from ? from : search->graph->reaching[to];
        trips[to] = (struct trip_ends){from, goal};
        with_way += !isinf(expected[to]);
        EXPECT(road_search_distance(search, goal) == expected[to], "from %u to %u", from, to);
        for (int guided = 0; guided < 2; guided++) {
            struct words path = {0};
            const bool found = guided
                                   ? query_route_guided(query, from, goal, seconds, INFINITY, &path)
                                   : query_route(query, from, goal, seconds, &path);
            EXPECT(found == !isinf(expected[to]), "wrong about a way from %u to %u", from, to);
            if (found)
                expect_route(city, weights, expected, path.items, path.count,
                             (struct trip_ends){from, to});
        }
    }
    struct words all = {0};
    query_route_many(query, trips, 0, city->node_count, &all);
    for (size_t at = 0, end = 0; at < all.count; at = ++end, with_way--) {
        while (all.items[end] != NONE)
            end++;
        expect_route(city, weights, expected, all.items + at + 1, end - at - 1,
                     (struct trip_ends){from, all.items[at]});
    }
    EXPECT(!with_way, "the batch from %u has other trips", from);
}

TEST_EACH(every_search_finds_dijkstras_route_and_breaks_ties_by_the_network, 30)
{
    uint64_t rng = hash_word((uint64_t)_i);
    struct city city = {0};
    make_network(&city, &rng, _i < 5 ? 1 + (uint32_t)_i : 5 * (uint32_t)_i);
    struct router router = {.graph = road_graph_build(&city, CAR)};
    router.hierarchy = hierarchy_build(&city, &router.graph);
    router.seconds = city_alloc(&city, city.link_count, sizeof *router.seconds);
    double *weights = city_alloc(&city, city.link_count, sizeof *weights);
    struct road_search search = road_search_create(&city, &router.graph, weights);
    struct query query = query_create(&city, &router);
    /* First with many ties and zeros. */
    for (uint64_t levels = 3; levels < 1000; levels *= 10) {
        for (uint32_t i = 0; i < city.link_count; i++) {
            router.seconds[i] = hash_roll(&rng, 30) ? (double)hash_roll(&rng, levels) : INFINITY;
            weights[i] = hierarchy_weight(router.seconds[i]);
        }
        router.metric =
            hierarchy_customise(&city, &router.hierarchy, &router.graph, router.seconds);
        for (uint32_t from = 0; from < city.node_count; from += 1 + from / 2)
            compare_from(&query, &search, from);
    }
    city_destroy(&city);
}

TEST(a_place_goes_to_a_link_at_the_nearest_node_for_cars)
{
    uint64_t rng = 1;
    struct city city = {0};
    struct node_tree tree = {0};
    make_network(&city, &rng, MOST_NODES);
    for (int i = 0; i < 500; i++) {
        const struct node place = {.x = 0.1 * (double)hash_roll(&rng, 500) - 5,
                                   .y = 0.1 * (double)hash_roll(&rng, 500) - 5};
        const uint32_t found = matsim_nearest_link(&city, &tree, 1U << CAR, place);
        double least = INFINITY, least_of_found = INFINITY;
        for (uint32_t end = 0; end < 2 * city.link_count; end++) {
            const struct link *link = &city.links[end / 2];
            const struct node node = city.nodes[end % 2 ? link->to : link->from];
            const double distance = link->modes ? hypot(node.x - place.x, node.y - place.y) : 99;
            least = fmin(least, distance);
            least_of_found = end / 2 == found ? fmin(least_of_found, distance) : least_of_found;
        }
        EXPECT(least_of_found == least, "at %g, %g", place.x, place.y);
    }
    city_destroy(&city);
}

static double volume_of(const char *link)
{
    return strtod(shell_ok("awk -F, '$1 == \"%s\" { n += $6 } END { print n }' links.csv", link),
                  NULL);
}

/* 10 + x / 100 = 15 + (2000 - x) / 200 at x = 1000. A toll worth 3 moves that to 800. */
TEST(two_roads_share_the_demand_so_that_they_cost_the_same)
{
    enter_scratch();
    const char *options = "network=net.tntp demand=trips.tntp routes=equilibrium output=/dev/null "
                          "links-csv=links.csv";
    const double others = 2000 + 0.6 + 0.8 + 1;
    EXPECT_FIGURE(RUN_TRAFFIC("%s", options), "equilibrium_total_time", 2000 * 20 + others);
    EXPECT_NEAR(volume_of("2"), 1000, 1);
    EXPECT_FIGURE(RUN_TRAFFIC("%s toll-factor=0.06", options), "equilibrium_total_time",
                  800 * 18 + 1200 * 21 + others);
    EXPECT_NEAR(volume_of("3"), 1200, 1);
    RUN_TRAFFIC("%s distance-factor=1", options);
    EXPECT_NEAR(volume_of("2"), 1200, 1);
}

/* Link bd takes 90 cars a slice, in 20 s; the way round takes 30 s, and is nearly free. */
TEST(plans_reach_an_equilibrium_in_each_slice)
{
    enter_scratch();
    shell_ok("{ echo '<population>'; for i in $(seq 300); do echo \"<person id='$i'><plan>"
             "<act link='ab' end_time='$((i <= 200 ? i : 1000 + i))'/><leg mode='car'/>"
             "<act link='de'/></plan></person>\"; done; echo '</population>'; } >plans.xml");
    const char *report =
        RUN_TRAFFIC("network=network.xml demand=plans.xml routes=equilibrium links-csv=links.csv");
    ck_assert_double_le(json_number(report, "equilibrium_gap"), 1e-5);
    EXPECT_NEAR(volume_of("bd"), 90 * pow(0.5 / 0.15, 0.25) + 100, 1);
}

TEST(rerouting_relieves_the_jam_behind_a_closure)
{
    enter_scratch();
    const char *city = "grid=24 commuters=5000 end=40000 links-csv=links.csv";
    const double usual = json_number(RUN_TRAFFIC("%s", city), "mean_travel_time");
    const char *busiest = shell_ok("sort -t, -k6,6nr links.csv | head -1 | cut -d, -f1");
    double lost[3];
    for (int i = 0; i < 3; i++) {
        const char *report =
            RUN_TRAFFIC("%s close=%s close-at=7h reroute=%g", city, busiest, i / 2.0);
        lost[i] = json_number(report, "mean_travel_time") - usual;
        EXPECT_FIGURE(report, "unfinished_trips", 5000); /* those of the evening */
    }
    EXPECT(lost[0] > 0.3 * usual && lost[1] < 0.8 * lost[0] && lost[2] < 0.1 * lost[0],
           "a trip of %g s loses %g, %g and %g", usual, lost[0], lost[1], lost[2]);
}

/* The first road takes 1000 cars an hour, and nobody is told of that. */
TEST(drivers_avoid_a_jam_that_they_know_only_from_link_times)
{
    enter_scratch();
    const char *options = "network=net.tntp demand=trips.tntp output=/dev/null links-csv=links.csv";
    const double jammed = json_number(RUN_TRAFFIC("%s", options), "mean_travel_time");
    const char *report = RUN_TRAFFIC("%s reroute=1 reroute-every=1m", options);
    ck_assert_double_lt(json_number(report, "mean_travel_time"), 0.6 * jammed);
    EXPECT_NEAR(volume_of("2") + volume_of("3"), 2000, 0);
}

TEST(a_city_with_no_people_can_be_partitioned_and_rerouted)
{
    const struct sim_result got =
        sim_run(&built_in_traffic, 2, 1, "grid=9 commuters=0 reroute=0.5");
    EXPECT_FIGURE(traffic_report(got), "trips", 0);
    ck_assert_uint_eq(got.counts.committed, 0);
}
