#include "placement/partition.h"

#include "base/hash.h"
#include "base/memory.h"
#include "support/test.h"

/* A vertex weighs as much as the events that it receives. All start in part 0. */
struct sample {
    uint32_t vertices, *weights;
    struct traffic_edge *edges;
    size_t count;
    int *part;
    uint64_t dice;
};

static struct sample sample_create(uint32_t vertices, size_t edges, uint64_t seed)
{
    return (struct sample){vertices,
                           must_allocate_zeroed(vertices, sizeof(uint32_t)),
                           must_allocate_zeroed(edges + 1, sizeof(struct traffic_edge)),
                           0,
                           must_allocate_zeroed(vertices, sizeof(int)),
                           seed};
}

static void sample_destroy(struct sample *sample)
{
    free(sample->weights);
    free(sample->edges);
    free(sample->part);
}

static uint32_t roll(struct sample *sample, uint32_t n)
{
    return (uint32_t)hash_roll(&sample->dice, n);
}

static void add_event(struct sample *sample, uint32_t from, uint32_t to)
{
    sample->edges[sample->count++] = (struct traffic_edge){from, to};
    sample->weights[to]++;
}

static void split(struct sample *s, int parts)
{
    partition_graph(s->vertices, s->weights, s->edges, s->count, parts, s->part);
    for (uint32_t v = 0; v < s->vertices; v++)
        EXPECT(s->part[v] >= 0 && s->part[v] < parts, "vertex %u is in part %d", v, s->part[v]);
}

static double cut_share(const struct sample *s)
{
    size_t cut = 0;
    for (size_t i = 0; i < s->count; i++)
        cut += s->part[s->edges[i].a] != s->part[s->edges[i].b];
    return (double)cut / (double)s->count;
}

static double heaviest_part(const struct sample *s, int parts)
{
    double *loads = must_allocate_zeroed((size_t)parts, sizeof *loads), most = 0;
    for (uint32_t v = 0; v < s->vertices; v++)
        most = fmax(most, loads[s->part[v]] += s->weights[v]);
    free(loads);
    return most;
}

static uint32_t members(const struct sample *s, int part)
{
    uint32_t count = 0;
    for (uint32_t v = 0; v < s->vertices; v++)
        count += s->part[v] == part;
    return count;
}

static struct sample scrambled_torus(uint32_t side, size_t events, uint64_t seed)
{
    struct sample s = sample_create(side * side, events, seed);
    uint32_t *id = must_allocate_zeroed(s.vertices, sizeof *id);
    for (uint32_t v = 0; v < s.vertices; v++) {
        const uint32_t other = roll(&s, v + 1);
        id[v] = id[other];
        id[other] = v;
    }
    while (s.count < events) {
        const uint32_t x = roll(&s, side), y = roll(&s, side), step = roll(&s, 2) ? 1 : side - 1;
        const uint32_t to =
            roll(&s, 2) ? y * side + (x + step) % side : (y + step) % side * side + x;
        add_event(&s, id[y * side + x], id[to]);
    }
    free(id);
    return s;
}

TEST_EACH(a_scrambled_torus_is_cut_nearly_as_well_as_by_straight_lines, 8)
{
    const int parts = (int[]){2, 4, 16, 64}[_i % 4];
    const double straight = (parts == 2 ? 1 : sqrt(parts)) / 128;
    struct sample s = scrambled_torus(128, 100000, (uint64_t)_i);
    split(&s, parts);
    EXPECT(cut_share(&s) < 2 * straight, "cut %g in %d parts", cut_share(&s), parts);
    ck_assert_double_le(heaviest_part(&s, parts), 1.02 * 100000 / parts);
    sample_destroy(&s);
}
END_TEST

TEST_EACH(a_second_split_moves_nothing_however_the_parts_are_numbered, 3)
{
    const int parts = 2 + 3 * _i;
    struct sample s = scrambled_torus(40, 10000, 1);
    split(&s, parts);
    int before[1600] = {0};
    for (uint32_t v = 0; v < s.vertices; v++)
        before[v] = s.part[v] = (s.part[v] + 1) % parts;
    /* One vertex is out of range, so the present split cannot simply be kept. */
    s.part[s.edges[0].a] = parts;
    split(&s, parts);
    ck_assert_mem_eq(before, s.part, sizeof before);
    sample_destroy(&s);
}
END_TEST

TEST(a_perfect_split_is_kept)
{
    struct sample s = sample_create(1000, 1000, 0);
    for (uint32_t v = 0; v < 1000; v++) {
        add_event(&s, v, (v + 1) % 1000);
        s.part[v] = (int)((v + 77) % 1000 / 250);
    }
    split(&s, 4);
    for (uint32_t v = 0; v < 1000; v++)
        EXPECT(s.part[v] == (int)((v + 77) % 1000 / 250), "vertex %u moved", v);
    sample_destroy(&s);
}
END_TEST

TEST_EACH(the_hub_of_a_star_moves_to_a_part_of_its_own, 3)
{
    const int parts = 2 + 3 * _i;
    struct sample s = sample_create(16384, 100000, 1);
    while (s.count < 100000) {
        const uint32_t leaf = 1 + roll(&s, 16383);
        add_event(&s, 0, leaf);
        add_event(&s, leaf, 0);
    }
    split(&s, parts);
    ck_assert_int_ne(s.part[0], 0);
    ck_assert_uint_eq(members(&s, s.part[0]), 1);
    s.weights[0] = 0;
    ck_assert_double_le(heaviest_part(&s, parts), 1.02 * 50000 / (parts - 1));
    sample_destroy(&s);
}
END_TEST

TEST_EACH(communities_are_found, 4)
{
    const uint32_t communities = _i % 2 ? 8 : 2, strays = _i / 2 * 5;
    struct sample s = sample_create(4096, 40000, 1);
    while (s.count < 40000) {
        const uint32_t to = (uint32_t)s.count % 4096, mate = roll(&s, 4096 / communities);
        add_event(&s,
                  roll(&s, 100) < strays ? roll(&s, 4096) : mate * communities + to % communities,
                  to);
    }
    split(&s, (int)communities);
    EXPECT(cut_share(&s) <= strays * 0.01 + 0.02, "cut %g", cut_share(&s));
    ck_assert_double_le(heaviest_part(&s, (int)communities), 1.02 * 40000 / communities);
    sample_destroy(&s);
}
END_TEST

TEST(uniform_traffic_is_split_evenly)
{
    struct sample s = sample_create(16384, 100000, 1);
    while (s.count < 100000) {
        const uint32_t from = roll(&s, 16384);
        add_event(&s, from, roll(&s, 16384));
    }
    split(&s, 2);
    ck_assert_double_le(heaviest_part(&s, 2), 51000);
    ck_assert_double_le(cut_share(&s), 0.4);
    sample_destroy(&s);
}
END_TEST

TEST(vertices_without_weight_stay_unless_a_part_is_new_or_gone)
{
    struct sample s = sample_create(900, 0, 0);
    for (uint32_t v = 0; v < 900; v++)
        s.part[v] = v < 100;
    split(&s, 2);
    ck_assert_uint_eq(members(&s, 1), 100);
    split(&s, 3);
    for (int part = 0; part < 3; part++)
        ck_assert_uint_eq(members(&s, part), 300);
    split(&s, 2);
    ck_assert_uint_eq(members(&s, 1), 450);
    sample_destroy(&s);
}
END_TEST

TEST(a_million_vertices_go_into_4096_parts)
{
    struct sample s = scrambled_torus(1024, 400000, 1);
    split(&s, 4096);
    ck_assert_double_le(heaviest_part(&s, 4096), 1.02 * 400000 / 4096 + 1);
    ck_assert_double_le(cut_share(&s), 0.05);
    sample_destroy(&s);
}
END_TEST

/* Handing each vertex to the lightest part would meet this bound, so any fair split should. */
TEST(no_part_of_any_graph_exceeds_its_share_by_more_than_a_vertex)
{
    for (uint64_t seed = 0; seed < 1000; seed++) {
        uint64_t dice = seed;
        const uint32_t vertices = 1 + (uint32_t)hash_roll(&dice, seed % 2 ? 300 : 12);
        const size_t events = hash_roll(&dice, 3 * vertices);
        const int parts = 1 + (int)hash_roll(&dice, 20);
        struct sample s = sample_create(vertices, events, dice);
        while (s.count < events) {
            const uint32_t from = roll(&s, vertices);
            add_event(&s, from, roll(&s, 1 + roll(&s, vertices)));
        }
        double total = 0, heaviest = 0;
        for (uint32_t v = 0; v < vertices; v++) {
            s.weights[v] *= seed % 3 ? 1 : 1U << roll(&s, 26);
            s.part[v] = (int)roll(&s, 24);
            total += s.weights[v];
            heaviest = fmax(heaviest, s.weights[v]);
        }
        split(&s, parts);
        EXPECT(heaviest_part(&s, parts) <= 1.02 * total / parts + heaviest, "seed %" PRIu64, seed);
        sample_destroy(&s);
    }
}
END_TEST
