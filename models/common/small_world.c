#include "small_world.h"

#include <math.h>
#include <stdlib.h>

static int compare_links(const void *first, const void *second)
{
    const struct link *a = first, *b = second;
    if (a->from != b->from)
        return a->from < b->from ? -1 : 1;
    return (a->to > b->to) - (a->to < b->to);
}

static void drop_repeats(struct small_world *world)
{
    qsort(world->links, world->count, sizeof *world->links, compare_links);
    size_t kept = 0;
    for (size_t i = 0; i < world->count; i++)
        if (!kept || compare_links(&world->links[kept - 1], &world->links[i]))
            world->links[kept++] = world->links[i];
    world->count = kept;
}

bool small_world_build(struct small_world *world, ebb_lp *dice, ebb_id lps, double wanted)
{
    const double free_pairs = lps > 3 ? (double)lps * (double)(lps - 3) / 2 : 0;
    const size_t ends = 2 * (size_t)fmin(round(wanted), ceil(free_pairs / 2));
    *world = (struct small_world){.links = calloc(ends + 1, sizeof *world->links)};
    if (!world->links)
        return false;
    while (world->count < ends) {
        while (world->count < ends) {
            const ebb_id from = ebb_below(dice, lps);
            const ebb_id to = (from + 2 + ebb_below(dice, lps - 3)) % lps;
            world->links[world->count++] = (struct link){from, to};
            world->links[world->count++] = (struct link){to, from};
        }
        drop_repeats(world);
    }
    return true;
}

const struct link *small_world_links(const struct small_world *world, ebb_id lp, size_t *count)
{
    size_t first = 0;
    for (size_t end = world->count; first < end;) {
        const size_t middle = (first + end) / 2;
        if (world->links[middle].from < lp)
            first = middle + 1;
        else
            end = middle;
    }
    for (*count = 0; first + *count < world->count && world->links[first + *count].from == lp;)
        ++*count;
    return world->links + first;
}
