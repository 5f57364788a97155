/* credit.h: a link's flow capacity, as credit that grows with time and that each car uses up. */
#pragma once

#include "traffic.h"

static inline double topped_up(double credit, double more, double limit)
{
    return credit + more < limit ? credit + more : limit;
}

static inline bool request_credit(struct queue *queue, int32_t now)
{
    const double limit = queue->params.flow - queue->buffered;
    if (queue->credited < now && queue->credit < limit) {
        queue->credit =
            topped_up(queue->credit, (now - queue->credited) * queue->params.flow, limit);
        queue->credited = now;
    }
    return queue->credit > 0;
}

/* Repeats the requests of the seconds slept through: one product would round differently. */
static inline void catch_up(struct queue *queue, int32_t now)
{
    const double limit = queue->params.flow - queue->buffered;
    for (; queue->refused && queue->credited < now - 1 && queue->credit < limit; queue->credited++)
        queue->credit = topped_up(queue->credit, queue->params.flow, limit);
}

/* The second in which a car that keeps asking gets credit, unless the buffer moves first. */
static inline int32_t second_with_credit(const struct queue *queue)
{
    if (queue->params.flow <= queue->buffered || queue->params.flow * HORIZON < -queue->credit)
        return NEVER;
    int32_t second = queue->credited;
    for (double credit = queue->credit; credit <= 0; second++) /* NOLINT(cert-flp30-c) */
        credit += queue->params.flow;
    return second;
}
