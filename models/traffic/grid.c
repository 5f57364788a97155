/* A made-up city: streets, with an avenue for every 8th and an expressway for every 32nd. */
#include "demand.h"
#include "notice.h"

#include <assert.h>

static const double BLOCK = 200, CAR_LENGTH = 7.5, HOUR = 3600;
static const double COMMUTE_DEVIATION = 25; /* in blocks, along each axis */

static void add_street(struct city *city, ebb_lp *dice, uint32_t a, uint32_t b, uint32_t line)
{
    static const struct {
        double km_an_hour, lanes, cars_an_hour;
    } KINDS[] = {{30, 1, 900}, {50, 2, 2400}, {80, 3, 5400}};
    const int kind = (line % 8 == 4) + (line % 32 == 20);
    /* Bends make lengths differ, or most routes would tie. */
    const double length = BLOCK * (1 + 0.2 * ebb_uniform(dice));
    struct link link = {.from = a,
                        .to = b,
                        .length = length,
                        .free_time = length / (KINDS[kind].km_an_hour / 3.6),
                        .capacity = KINDS[kind].cars_an_hour / HOUR,
                        .space = length * KINDS[kind].lanes / CAR_LENGTH,
                        .b = 0.15,
                        .power = 4,
                        .modes = 1U << CAR};
    city_add_link(city, link);
    link.from = b;
    link.to = a;
    city_add_link(city, link);
}

static uint32_t near(ebb_lp *dice, uint32_t home, uint32_t side)
{
    for (;;) {
        const double place = round(ebb_normal(dice, home, fmin(COMMUTE_DEVIATION, side)));
        if (place >= 0 && place < side)
            return (uint32_t)place;
    }
}

static uint32_t link_into(const struct city *city, ebb_lp *dice, uint32_t node)
{
    const uint32_t first = city->in.starts[node];
    return city->in.links[first + ebb_below(dice, city->in.starts[node + 1] - first)];
}

static void add_commuter(struct city *city, ebb_lp *dice, uint32_t home, uint32_t side)
{
    const uint32_t column = near(dice, home % side, side), row = near(dice, home / side, side);
    struct leg out = {.drives = true, .first = true};
    out.from = link_into(city, dice, home);
    out.to = link_into(city, dice, row * side + column);
    out.before = city_add_name(city, &city->labels, "home");
    out.after = city_add_name(city, &city->labels, "work");
    out.end_time = fmax(round(ebb_normal(dice, 7.5 * HOUR, 0.75 * HOUR)), 0);
    out.duration = NAN;
    city_add_leg(city, out);
    city_add_leg(city, (struct leg){.drives = true,
                                    .last = true,
                                    .from = out.to,
                                    .to = out.from,
                                    .before = out.after,
                                    .after = out.before,
                                    .end_time = NAN,
                                    .duration = round(ebb_normal(dice, 8.5 * HOUR, 0.5 * HOUR))});
}

void demand_generate_grid(struct city *city, uint32_t side, uint32_t commuters)
{
    assert(side >= 2);
    ebb_lp *dice = ebb_stand_in(city->sim);
    for (uint32_t row = 0; row < side; row++)
        for (uint32_t column = 0; column < side; column++) {
            const uint32_t node =
                city_add_node(city, (struct node){.x = column * BLOCK, .y = row * BLOCK});
            if (column)
                add_street(city, dice, node - 1, node, row);
            if (row)
                add_street(city, dice, node - side, node, column);
        }
    city->real_link_count = city->link_count;
    city_index_links(city);
    city->legs = city_alloc(city, 2 * (size_t)commuters, sizeof *city->legs);
    for (uint64_t i = 0; i < commuters; i++) {
        add_commuter(city, dice, (uint32_t)(i * city->node_count / commuters), side);
        if (i % 65536 == 0)
            notice_progress(city, "making", "the commuters", (double)i / commuters);
    }
}
