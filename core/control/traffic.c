#include "control/traffic.h"

#include "base/memory.h"

#include <stdlib.h>

/* Racing threads share the sample. */
static void run_and_sample(ebb_lp *lp, void *state, void *message)
{
    const struct pe *pe = lp->pe;
    struct traffic_sample *sample = pe->lp_table.forward_context;
    if (atomic_load_explicit(&sample->count, memory_order_relaxed) >= sample->capacity) {
        sample->forward[lp->data->type](lp, state, message);
        return;
    }
    const uint64_t start = net_ticks(pe->net);
    sample->forward[lp->data->type](lp, state, message);
    const struct sampled_event event = {key_sender(lp->key), lp->data->id,
                                        net_ticks(pe->net) - start};
    const size_t index = atomic_fetch_add_explicit(&sample->count, 1, memory_order_relaxed);
    if (index < sample->capacity)
        sample->events[index] = event;
}

void traffic_start(struct traffic_sample *sample, struct pe *pe, size_t capacity)
{
    struct lp_table *lp_table = &pe->lp_table;
    assert(!sample->events && lp_table->forward_context == sample);
    *sample = (struct traffic_sample){
        .events = must_allocate(capacity * sizeof *sample->events),
        .capacity = capacity,
        .forward = must_allocate(lp_table->type_count * sizeof *sample->forward),
        .committed_before = pe->counts.committed,
    };
    for (size_t i = 0; i < lp_table->type_count; i++) {
        sample->forward[i] = lp_table->types[i].forward;
        lp_table->types[i].forward = run_and_sample;
    }
}

void traffic_stop(struct traffic_sample *sample, struct pe *pe, struct buffer *out)
{
    if (!sample->events)
        return;
    for (size_t i = 0; i < pe->lp_table.type_count; i++)
        if (pe->lp_table.types[i].forward == run_and_sample)
            pe->lp_table.types[i].forward = sample->forward[i];
    const struct mapping *mapping = &pe->mapping;
    const size_t count = out ? MIN(sample->count, sample->capacity) : 0;
    const float weight =
        (float)(pe->counts.committed - sample->committed_before) / (float)MAX(count, 1);
    struct traffic_event *events = out ? buffer_extend(out, count * sizeof *events) : NULL;
    for (size_t i = 0; i < count; i++) {
        const struct sampled_event *event = &sample->events[i];
        const ebb_id from = mapping_group(mapping, event->sender),
                     to = mapping_group(mapping, event->receiver);
        events[i] = (struct traffic_event){mapping_bin(mapping, from),  mapping_bin(mapping, to),
                                           mapping_home(mapping, from), mapping_home(mapping, to),
                                           (float)event->ticks,         weight};
    }
    free(sample->events);
    free(sample->forward);
    *sample = (struct traffic_sample){0};
}
