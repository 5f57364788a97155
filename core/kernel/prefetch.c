/* A pipeline over the events that are about to run. Each stage follows one more pointer, to what
 * the stage before it asked for a burst earlier. */
#include "kernel/execute.h"

enum stage { EVENTS = -2, LPS = -1, MODEL_STAGES = 3 };
enum { LP_LINES = 3 };

ALWAYS_INLINE void run_stage(const struct pe *pe, int stage, bool from_start)
{
    const ptrdiff_t first = (ptrdiff_t)(MODEL_STAGES - 1 - stage) * QUEUE_BURST;
    const ptrdiff_t end = MIN(first + QUEUE_BURST, queue_run_left(&pe->queue));
    for (ptrdiff_t i = from_start ? 0 : first; i < end; i++) {
        const struct event *event = event_of(queue_upcoming(&pe->queue, i));
        if (stage == EVENTS) {
            prefetch(&event->key);
            prefetch(event->message);
        } else if (stage == LPS) {
            for (size_t line = 0; line < LP_LINES; line++)
                prefetch((const char *)event->receiver +
                         MIN(pe->lp_table.stride - 1, line * CACHE_LINE));
        } else if (event->status == EVENT_PENDING) {
            const ebb_lp_type *type = &lp_table_type(&pe->lp_table, event->receiver)->declared;
            if (type->prefetch)
                (type->prefetch)(event->receiver->state, event->message, pe->running.shared, stage);
        }
    }
}

void prefetch_for_model(const struct pe *pe)
{
    const bool from_start = queue_run_is_new(&pe->queue);
    run_stage(pe, EVENTS, from_start);
    run_stage(pe, LPS, from_start);
    for (int stage = 0; stage < MODEL_STAGES; stage++)
        run_stage(pe, stage, from_start);
}
