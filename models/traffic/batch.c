/* Routes for many trips at once. A vertex's label lists its distances to each of its ancestors, by
 * depth, going only up (Ouyang et al.'s H2H). It is the least of its higher neighbours' labels plus
 * a step, so trips that lie close together share nearly all of the work, and that is in loops over
 * plain arrays. The labels of a batch of goals are kept; those of the starts are a stack. */
#include "router.h"

#include <stdlib.h>

enum {
    MOST_HEIGHT = 4096, /* above it the labels would take too much room */
    LEAST_ROOM = 1 << 19,
    /* How many numbers of a label cost as much as one step of a single query. */
    NUMBERS_A_STEP = 3,
};

struct labels {
    double *numbers;
    size_t size;
    uint32_t *places; /* for each vertex, where its label starts plus 1; 0 if it has none */
    struct words owners;
};

struct request {
    uint32_t place, trip; /* of its start in the tree */
};

struct batch {
    struct query *query;
    const struct tree_vertex *tree;
    const struct metric *metric;
    const struct trip_ends *trips;
    struct labels sides[2];
    struct request *requests;
    uint32_t count;
    struct words chain;
    uint64_t work; /* that the labels take, in numbers */
};

static double *label_of(const struct labels *labels, uint32_t vertex)
{
    return labels->numbers + labels->places[vertex] - 1;
}

static inline void lower_plainly(double *restrict label, const double *restrict above,
                                 double weight, uint32_t count)
{
    for (uint32_t i = 0; i < count; i++)
        label[i] = above[i] + weight < label[i] ? above[i] + weight : label[i];
}

#ifdef __x86_64__
__attribute__((target("avx"))) static void
lower_widely(double *restrict label, const double *restrict above, double weight, uint32_t count)
{
    lower_plainly(label, above, weight, count);
}
#endif

/* Most of the time of routing goes here. The sums are exact, so any processor gives the same. */
static void lower_to(double *label, const double *above, double weight, uint32_t count)
{
#ifdef __x86_64__
    if (__builtin_cpu_supports("avx")) {
        lower_widely(label, above, weight, count);
        return;
    }
#endif
    lower_plainly(label, above, weight, count);
}

static void fill_label(const struct batch *batch, uint32_t vertex, uint32_t direction)
{
    const struct labels *labels = &batch->sides[direction];
    const uint32_t depth = batch->tree[vertex].depth;
    const uint32_t *starts = &batch->metric->starts[2 * vertex + direction];
    double *label = label_of(labels, vertex);
    for (uint32_t i = 0; i < depth; i++)
        label[i] = INFINITY;
    label[depth] = 0;
    for (uint32_t i = starts[0]; i < starts[1]; i++) {
        const struct step step = batch->metric->steps[i];
        lower_to(label, label_of(labels, step.higher), step.weight, step.depth + 1);
    }
}

/* Keeps the first so many labels. */
static void drop_labels(struct labels *labels, size_t kept)
{
    while (labels->owners.count > kept) {
        uint32_t *place = &labels->places[labels->owners.items[--labels->owners.count]];
        labels->size = *place - 1;
        *place = 0;
    }
}

/* Gives a place to the labels that a vertex and its ancestors lack, and returns the first of them
 * in `owners`. A start's take the place of all that it does not need. */
static size_t place_labels(struct batch *batch, uint32_t vertex, uint32_t direction)
{
    struct labels *labels = &batch->sides[direction];
    struct city *city = batch->query->city;
    for (; vertex != NONE && !labels->places[vertex]; vertex = batch->tree[vertex].parent)
        city_push(city, &batch->chain, vertex);
    if (direction == UP)
        drop_labels(labels, vertex == NONE ? 0 : batch->tree[vertex].depth + 1);
    const size_t first = labels->owners.count;
    while (batch->chain.count) {
        vertex = batch->chain.items[--batch->chain.count];
        const uint32_t *starts = &batch->metric->starts[2 * vertex + direction];
        city_push(city, &labels->owners, vertex);
        labels->places[vertex] = (uint32_t)labels->size + 1;
        labels->size += batch->tree[vertex].depth + 1;
        batch->work += (uint64_t)(starts[1] - starts[0] + 1) * batch->tree[vertex].depth;
    }
    return first;
}

static void fill_labels(const struct batch *batch, size_t first, uint32_t direction)
{
    const struct words *owners = &batch->sides[direction].owners;
    for (size_t i = first; i < owners->count; i++)
        fill_label(batch, owners->items[i], direction);
}

/* How many ancestors the start on the stack has in common with `goal`. */
static uint32_t count_common(const struct batch *batch, uint32_t start, uint32_t goal)
{
    uint32_t low = 0, high = batch->tree[start].depth + 1;
    while (low < high) {
        const uint32_t middle = (low + high) / 2;
        const struct tree_vertex *above = &batch->tree[batch->sides[UP].owners.items[middle]];
        if (batch->tree[goal].place - above->place < above->size)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

/* Stacks the steps from a vertex up to its ancestor at `depth`. Returns whether there is a tie. */
static bool climb(const struct batch *batch, uint32_t vertex, uint32_t depth, uint32_t direction)
{
    const struct labels *labels = &batch->sides[direction];
    const struct step *steps = batch->metric->steps;
    while (batch->tree[vertex].depth > depth) {
        const uint32_t *starts = &batch->metric->starts[2 * vertex + direction];
        const double left = label_of(labels, vertex)[depth];
        uint32_t matches = 0, match = 0;
        for (uint32_t i = starts[0]; i < starts[1] && steps[i].weight <= left; i++)
            if (steps[i].depth >= depth &&
                steps[i].weight + label_of(labels, steps[i].higher)[depth] == left) {
                matches++;
                match = i;
            }
        if (matches != 1)
            return true;
        city_push(batch->query->city, &batch->query->stack, match);
        vertex = steps[match].higher;
    }
    return false;
}

static void reverse_from(const struct words *words, size_t first)
{
    for (size_t end = words->count; first + 1 < end; first++, end--) {
        const uint32_t word = words->items[first];
        words->items[first] = words->items[end - 1];
        words->items[end - 1] = word;
    }
}

static bool route_by_labels(struct batch *batch, struct trip_ends ends, struct words *path)
{
    struct query *query = batch->query;
    const uint32_t *number_of = query->router->hierarchy.number_of;
    const uint32_t start = number_of[ends.from], goal = number_of[ends.to];
    fill_labels(batch, place_labels(batch, start, UP), UP);
    const double *up = label_of(&batch->sides[UP], start);
    const double *down = label_of(&batch->sides[DOWN], goal);
    double best = INFINITY;
    uint32_t peak = 0;
    bool tied = false;
    for (uint32_t depth = count_common(batch, start, goal); depth--;)
        if (up[depth] + down[depth] <= best) {
            tied = up[depth] + down[depth] == best;
            best = up[depth] + down[depth];
            peak = depth;
        }
    if (isinf(best))
        return false;
    tied = tied || climb(batch, goal, peak, DOWN);
    const size_t way_down = query->stack.count, size = path->count;
    tied = tied || climb(batch, start, peak, UP);
    reverse_from(&query->stack, way_down);
    if (!(metric_unpack(query->city, batch->metric, &query->stack, path) || tied))
        return true;
    path->count = size;
    return query_route_guided(query, ends.from, ends.to, query->router->seconds, INFINITY, path);
}

static int compare_requests(const void *left, const void *right)
{
    const struct request *a = left, *b = right;
    return (a->place > b->place) - (a->place < b->place);
}

/* A few trips that lie far apart share little, and are quicker one by one. */
static bool labels_pay(struct batch *batch)
{
    const uint32_t *number_of = batch->query->router->hierarchy.number_of;
    uint64_t steps = 0;
    for (uint32_t i = 0; i < batch->count; i++)
        place_labels(batch, number_of[batch->trips[batch->requests[i].trip].from], UP);
    const struct words *sample = &batch->sides[UP].owners;
    for (size_t i = 0; i < sample->count; i++)
        steps += batch->metric->starts[2 * sample->items[i] + 2] -
                 batch->metric->starts[2 * sample->items[i]];
    drop_labels(&batch->sides[UP], 0);
    return batch->work <= NUMBERS_A_STEP * steps * batch->count;
}

static void route_batch(struct batch *batch, bool may_label, struct words *found)
{
    struct query *query = batch->query;
    qsort(batch->requests, batch->count, sizeof *batch->requests, compare_requests);
    const bool by_labels = may_label && labels_pay(batch);
    if (by_labels)
        fill_labels(batch, 0, DOWN);
    for (uint32_t i = 0; i < batch->count; i++) {
        const struct trip_ends ends = batch->trips[batch->requests[i].trip];
        city_push(query->city, found, batch->requests[i].trip);
        if (by_labels ? route_by_labels(batch, ends, found)
                      : query_route(query, ends.from, ends.to, query->router->seconds, found))
            city_push(query->city, found, NONE);
        else
            found->count--;
    }
    drop_labels(&batch->sides[UP], 0);
    drop_labels(&batch->sides[DOWN], 0);
    batch->count = 0;
    batch->work = 0;
}

void query_route_many(struct query *query, const struct trip_ends *trips, uint32_t first,
                      uint32_t count, struct words *found)
{
    struct city *city = query->city;
    const struct hierarchy *h = &query->router->hierarchy;
    const bool may_label = h->height <= MOST_HEIGHT && !city->as_first_release;
    const size_t chain = may_label ? (size_t)h->height * (h->height + 1) / 2 : 0;
    const size_t room = may_label ? 2 * chain + LEAST_ROOM : 0;
    struct batch batch = {.query = query, .tree = h->tree, .metric = query->metric, .trips = trips};
    batch.requests = city_alloc(city, count, sizeof *batch.requests);
    for (int direction = UP; direction <= DOWN; direction++) {
        struct labels *labels = &batch.sides[direction];
        labels->numbers = city_alloc(city, chain + (direction == UP ? 0 : room), sizeof(double));
        labels->places = city_alloc(city, h->count, sizeof *labels->places);
    }
    for (uint32_t trip = first; trip < first + count; trip++) {
        batch.requests[batch.count++] =
            (struct request){h->tree[h->number_of[trips[trip].from]].place, trip};
        if (may_label)
            place_labels(&batch, h->number_of[trips[trip].to], DOWN);
        if (batch.sides[DOWN].size > room || trip + 1 == first + count)
            route_batch(&batch, may_label, found);
    }
    for (int direction = UP; direction <= DOWN; direction++) {
        city_free(city, batch.sides[direction].numbers);
        city_free(city, batch.sides[direction].places);
        city_free(city, batch.sides[direction].owners.items);
    }
    city_free(city, batch.chain.items);
    city_free(city, batch.requests);
}
