/* Finds the link for an activity that has only coordinates. */
#include "matsim.h"

#include <stdlib.h>

struct axis {
    const struct node *nodes;
    bool is_y;
};

static double along(struct node point, bool is_y)
{
    return is_y ? point.y : point.x;
}

static int compare_along(const void *left, const void *right, void *arg)
{
    const struct axis *axis = arg;
    const double a = along(axis->nodes[*(const uint32_t *)left], axis->is_y);
    const double b = along(axis->nodes[*(const uint32_t *)right], axis->is_y);
    return (a > b) - (a < b);
}

/* The middle node of a range splits it, by x and by y in turn. */
static void split(const struct city *city, uint32_t *nodes, uint32_t count, bool is_y)
{
    if (count < 2)
        return;
    qsort_r(nodes, count, sizeof *nodes, compare_along, &(struct axis){city->nodes, is_y});
    split(city, nodes, count / 2, !is_y);
    split(city, nodes + count / 2 + 1, (count - 1) / 2, !is_y);
}

struct nearest {
    struct node point;
    uint32_t index;
    double distance;
};

/* A tie goes to what comes first in the file. */
static void consider(struct nearest *nearest, uint32_t index, double x, double y)
{
    const double distance = city_distance(nearest->point, (struct node){.x = x, .y = y});
    if (distance < nearest->distance || (distance == nearest->distance && index < nearest->index)) {
        nearest->distance = distance;
        nearest->index = index;
    }
}

static void search(const struct city *city, const uint32_t *nodes, uint32_t count, bool is_y,
                   struct nearest *nearest)
{
    if (!count)
        return;
    const struct node middle = city->nodes[nodes[count / 2]];
    consider(nearest, nodes[count / 2], middle.x, middle.y);
    const double offset = along(nearest->point, is_y) - along(middle, is_y);
    const uint32_t *halves[] = {nodes, nodes + count / 2 + 1};
    const uint32_t counts[] = {count / 2, (count - 1) / 2};
    search(city, halves[offset > 0], counts[offset > 0], !is_y, nearest);
    if (fabs(offset) <= nearest->distance)
        search(city, halves[offset <= 0], counts[offset <= 0], !is_y, nearest);
}

static void consider_links(const struct city *city, const struct incidence *index, uint32_t node,
                           uint32_t modes, struct nearest *nearest)
{
    for (uint32_t i = index->starts[node]; i < index->starts[node + 1]; i++) {
        const struct link *link = &city->links[index->links[i]];
        if (modes && !(link->modes & modes))
            continue;
        /* Measured from the same end, the two directions of a street tie exactly. */
        const struct node a = city->nodes[node], b = city->nodes[link->from ^ link->to ^ node];
        const double dx = b.x - a.x, dy = b.y - a.y;
        const double ahead = (nearest->point.x - a.x) * dx + (nearest->point.y - a.y) * dy;
        if (ahead > 0) {
            const double share = fmin(ahead / (dx * dx + dy * dy), 1);
            consider(nearest, index->links[i], a.x + share * dx, a.y + share * dy);
        } else {
            consider(nearest, index->links[i], a.x, a.y);
        }
    }
}

static uint32_t nearest_link_at(const struct city *city, uint32_t node, uint32_t modes,
                                struct node point)
{
    struct nearest link = {point, NONE, INFINITY};
    consider_links(city, &city->in, node, modes, &link);
    consider_links(city, &city->out, node, modes, &link);
    return link.index;
}

uint32_t matsim_nearest_link(struct city *city, struct node_tree *tree, uint32_t modes,
                             struct node point)
{
    if (!tree->nodes) {
        tree->nodes = city_alloc(city, city->node_count, sizeof *tree->nodes);
        for (uint32_t node = 0; node < city->node_count; node++)
            if (nearest_link_at(city, node, modes, city->nodes[node]) != NONE)
                tree->nodes[tree->count++] = node;
        split(city, tree->nodes, tree->count, false);
    }
    struct nearest node = {point, NONE, INFINITY};
    search(city, tree->nodes, tree->count, false, &node);
    return node.index == NONE ? NONE : nearest_link_at(city, node.index, modes, point);
}
