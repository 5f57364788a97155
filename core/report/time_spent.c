#include "report/time_spent.h"

const char *const ACTIVITY_NAMES[ACTIVITIES] = {
    [ACTIVITY_EVENTS] = "handler",  [ACTIVITY_ROLLBACK] = "rollback",
    [ACTIVITY_NETWORK] = "network", [ACTIVITY_GVT] = "gvt",
    [ACTIVITY_COMMIT] = "commit",   [ACTIVITY_THROTTLED] = "throttled",
    [ACTIVITY_IDLE] = "idle",       [ACTIVITY_PAUSE] = "pause"};

double seconds_a_tick(const struct pe *pe, double seconds)
{
    const uint64_t ticks = stopwatch_total(&pe->stopwatch);
    return ticks ? seconds / (double)ticks : 0;
}

struct time_spent time_spent_by(const struct pe *pe, double seconds)
{
    struct time_spent spent;
    const double tick = seconds_a_tick(pe, seconds);
    for (int i = 0; i < ACTIVITIES; i++)
        spent.other[i] = (double)pe->stopwatch.ticks[i] * tick;
    /* Timing each event would cost more than a light one does, so all count as equally long. */
    const double undone = (double)pe->counts.rolled_back / (double)MAX(pe_executed(pe), 1);
    spent.wasted_work = spent.other[ACTIVITY_EVENTS] * undone;
    spent.committed_work = spent.other[ACTIVITY_EVENTS] - spent.wasted_work;
    spent.other[ACTIVITY_EVENTS] = 0;
    return spent;
}

void time_spent_add(struct time_spent *total, const struct time_spent *part)
{
    total->committed_work += part->committed_work;
    total->wasted_work += part->wasted_work;
    for (int i = 0; i < ACTIVITIES; i++)
        total->other[i] += part->other[i];
}

double time_spent_in_all(const struct time_spent *spent)
{
    double seconds = spent->committed_work + spent->wasted_work;
    for (int i = 0; i < ACTIVITIES; i++)
        seconds += spent->other[i];
    return seconds;
}
