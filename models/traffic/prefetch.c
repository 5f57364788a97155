/* What an event is about to read: its queues, then their cars, and then those cars' routes. In a
 * large city each of them is a cache miss, and here the misses of many events overlap. */
#include "context.h"

static void fetch_queue(const struct queue *queue)
{
    city_prefetch(queue);
    city_prefetch(&queue->params);
    city_prefetch(&queue->waiting.count);
}

static void fetch_cars(const struct junction *junction, const struct queue *queue)
{
    if (!queue->cars.count)
        return;
    city_prefetch(ring_at(&queue->cars, 0));
    city_prefetch(ring_at(&queue->cars, queue->buffered + 1));
    if (!queue->buffered)
        return;
    city_prefetch(junction->exits);
    city_prefetch(junction->exits + 3);
}

static void fetch_plans(const struct traffic *traffic, const struct queue *queue)
{
    if (!queue->cars.count)
        return;
    const struct car car = ring_at(&queue->cars, 0)->car;
    if (queue->buffered)
        city_prefetch(traffic_route_at(traffic, car.at) + 1);
    else if (car.on_last_link && !car.on_last_leg)
        city_prefetch(&traffic->city.legs[car.leg + 1]);
}

static void fetch_for_tick(const struct traffic *traffic, const struct junction *junction,
                           int depth)
{
    if (junction->next_tick == NEVER)
        return;
    FOR_EACH_AWAKE (slot, junction, junction->next_tick) {
        if (!depth)
            fetch_queue(&junction->queues[slot]);
        else if (depth == 1)
            fetch_cars(junction, &junction->queues[slot]);
        else
            fetch_plans(traffic, &junction->queues[slot]);
    }
    if (junction->start_second != junction->next_tick)
        return;
    const struct start *start = &traffic->starts[junction->next_start];
    city_prefetch(depth ? (const void *)&traffic->city.legs[start->moment.leg] : start);
}

void traffic_prefetch(const void *state, const void *bytes, const void *shared, int depth)
{
    const struct junction *junction = state;
    const struct message *message = bytes;
    if (message->kind == TICK)
        fetch_for_tick(shared, junction, depth);
    if (message->kind == DEPART && !depth)
        city_prefetch(&((const struct traffic *)shared)->city.legs[message->subject]);
    if (message->kind != ENTER)
        return;
    const struct queue *queue = &junction->queues[message->subject];
    if (!depth)
        fetch_queue(queue);
    else if (depth == 1 && queue->cars.capacity)
        city_prefetch(ring_at(&queue->cars, queue->cars.count));
}
