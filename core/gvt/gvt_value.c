#include "gvt/gvt_value.h"

void gvt_value_lower(struct gvt_value *value, const struct order *order, const struct key *key)
{
    if (!key_before(order, key, &value->lowest.key))
        return;
    key_copy(order, &value->lowest, key);
    value->failed = false;
    value->holder_lp = NO_LP;
}

struct gvt_value gvt_value_of(struct pe *pe, struct piggyback piggyback, const struct key *lowest)
{
    struct gvt_value value = {
        .piggyback = piggyback,
        .committed = pe->counts.committed,
        .rolled_back = pe->counts.rolled_back,
        .past_end = pe->counts.past_end,
        .latest = pe->latest,
        .stop_time = pe->stop_time,
        .pause_time = pe->pause_time,
        .earliest_in_flight = INFINITY,
        .failed = pe->has_error && !key_before(&pe->order, lowest, &pe->error_key.key),
        .holder = pe->net->rank,
        .holder_lp = NO_LP,
    };
    key_copy(&pe->order, &value.lowest, value.failed ? &pe->error_key.key : lowest);
    return value;
}

struct gvt_value gvt_value_of_queue(struct pe *pe, struct piggyback piggyback)
{
    const struct event *next = pe_next_event(pe);
    const struct key never = key_at_start_of(INFINITY);
    struct gvt_value value = gvt_value_of(pe, piggyback, next ? &next->key : &never);
    if (next && !value.failed)
        value.holder_lp = next->receiver->id;
    return value;
}

size_t gvt_value_size(const struct gvt_value *value, const struct order *order)
{
    return offsetof(struct gvt_value, lowest) + key_size(order, &value->lowest.key);
}

void gvt_value_pack(const struct gvt_value *value, const struct order *order, struct buffer *packed)
{
    buffer_set(packed, value, gvt_value_size(value, order));
}

void gvt_value_unpack(struct gvt_value *value, const void *packed, size_t size)
{
    memcpy(value, packed, size);
}

static bool holds_lower(const struct order *order, const struct gvt_value *a,
                        const struct gvt_value *b)
{
    if (key_before(order, &a->lowest.key, &b->lowest.key))
        return true;
    if (key_before(order, &b->lowest.key, &a->lowest.key))
        return false;
    return a->failed != b->failed ? a->failed : a->holder < b->holder;
}

static void merge_piggyback(struct piggyback *piggyback, const struct piggyback *other)
{
    piggyback->alarms |= other->alarms;
    piggyback->progress_due |= other->progress_due;
    piggyback->calls |= other->calls;
    piggyback->output_due |= other->output_due;
    piggyback->review_due |= other->review_due;
    piggyback->stats.ranks += other->stats.ranks;
    piggyback->stats.throttled = MIN(piggyback->stats.throttled, other->stats.throttled);
    piggyback->stats.wasted += other->stats.wasted;
    piggyback->stats.committing += other->stats.committing;
    piggyback->stats.ticks = MAX(piggyback->stats.ticks, other->stats.ticks);
    piggyback->stats.window = MIN(piggyback->stats.window, other->stats.window);
}

void gvt_value_merge(struct gvt_value *value, const struct gvt_value *other,
                     const struct order *order)
{
    value->in_flight += other->in_flight;
    merge_piggyback(&value->piggyback, &other->piggyback);
    value->committed += other->committed;
    value->rolled_back += other->rolled_back;
    value->past_end += other->past_end;
    value->latest = MAX(value->latest, other->latest);
    value->stop_time = MIN(value->stop_time, other->stop_time);
    value->pause_time = MIN(value->pause_time, other->pause_time);
    value->earliest_in_flight = MIN(value->earliest_in_flight, other->earliest_in_flight);
    if (holds_lower(order, value, other))
        return;
    value->failed = other->failed;
    value->holder = other->holder;
    value->holder_lp = other->holder_lp;
    key_copy(order, &value->lowest, &other->lowest.key);
}

void gvt_value_combine(struct buffer *packed, const void *other, size_t size, const void *order)
{
    struct gvt_value both, theirs;
    gvt_value_unpack(&both, packed->bytes, packed->size);
    gvt_value_unpack(&theirs, other, size);
    gvt_value_merge(&both, &theirs, order);
    gvt_value_pack(&both, order, packed);
}

bool gvt_value_concerns_all(const struct gvt_value *value, double until)
{
    const struct piggyback *piggyback = &value->piggyback;
    return piggyback->alarms || piggyback->output_due || piggyback->review_due ||
           piggyback->progress_due || value->failed || isfinite(value->pause_time) ||
           value->stop_time < until || value->lowest.key.time >= until;
}
