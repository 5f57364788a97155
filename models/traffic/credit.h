/* credit.h: a link's flow capacity, as credit that grows with time and that each car uses up. */
#pragma once

#include "traffic.h"

static inline double topped_up(double credit, double more, double limit)
{
    return credit + more < limit ? credit + more : limit;
}

/* What the link can let out in a second, less what the buffer has claimed. */
static inline double credit_limit(const struct traffic *traffic, const struct queue *queue)
{
    double limit = queue->params.flow;
    if (!traffic->totals.mixed)
        return limit - queue->buffered;
    for (uint32_t i = 0; i < queue->buffered; i++)
        limit -= traffic_vehicle(traffic, ring_at(&queue->cars, i)->car.leg)->flow;
    return limit;
}

static inline bool request_credit(const struct traffic *traffic, struct queue *queue, int32_t now,
                                  uint32_t leg)
{
    const double limit = credit_limit(traffic, queue);
    if (queue->credited < now && queue->credit < limit) {
        queue->credit =
            topped_up(queue->credit, (now - queue->credited) * queue->params.flow, limit);
        queue->credited = now;
    }
    return queue->credit > 0 || traffic_vehicle(traffic, leg)->pcu <= traffic->pcu_easing;
}

/* Repeats the requests of the seconds slept through: one product would round differently. */
static inline void catch_up(const struct traffic *traffic, struct queue *queue, int32_t now)
{
    if (!queue->refused)
        return;
    const double limit = credit_limit(traffic, queue);
    for (; queue->credited < now - 1 && queue->credit < limit; queue->credited++)
        queue->credit = topped_up(queue->credit, queue->params.flow, limit);
}

/* The second in which a car that keeps asking gets credit, unless the buffer moves first. */
static inline int32_t second_with_credit(const struct traffic *traffic, const struct queue *queue)
{
    if (credit_limit(traffic, queue) <= 0 || queue->params.flow * HORIZON < -queue->credit)
        return NEVER;
    int32_t second = queue->credited;
    for (double credit = queue->credit; credit <= 0; second++) /* NOLINT(cert-flp30-c) */
        credit += queue->params.flow;
    return second;
}
