#include "gvt/survey.h"

#include <math.h>

void survey_lower(struct survey *survey, const struct order *order, const struct key *key)
{
    if (!key_before(order, key, &survey->lowest.key))
        return;
    key_copy(order, &survey->lowest, key);
    survey->failed = false;
    survey->holder_lp = NO_LP;
}

struct survey survey_of(struct pe *pe, struct news news, const struct key *lowest)
{
    struct survey survey = {
        .news = news,
        .committed = pe->counts.committed,
        .rolled_back = pe->counts.rolled_back,
        .past_end = pe->counts.past_end,
        .latest = pe->latest,
        .stop_time = pe->stop_time,
        .pause_time = pe->pause_time,
        .earliest_in_flight = INFINITY,
        .failed = pe->faulty && !key_before(&pe->order, lowest, &pe->fault_key.key),
        .holder = pe->net->rank,
        .holder_lp = NO_LP,
    };
    key_copy(&pe->order, &survey.lowest, survey.failed ? &pe->fault_key.key : lowest);
    return survey;
}

struct survey survey_of_queue(struct pe *pe, struct news news)
{
    const struct event *next = pe_next_event(pe);
    const struct key never = key_at_start_of(INFINITY);
    struct survey survey = survey_of(pe, news, next ? &next->key : &never);
    if (next && !survey.failed)
        survey.holder_lp = next->receiver->id;
    return survey;
}

void survey_pack(const struct survey *survey, const struct order *order, struct buffer *packed)
{
    buffer_set(packed, survey,
               offsetof(struct survey, lowest) + key_size(order, &survey->lowest.key));
}

void survey_unpack(struct survey *survey, const void *packed, size_t size)
{
    memcpy(survey, packed, size);
}

static bool holds_lower(const struct order *order, const struct survey *a, const struct survey *b)
{
    if (key_before(order, &a->lowest.key, &b->lowest.key))
        return true;
    if (key_before(order, &b->lowest.key, &a->lowest.key))
        return false;
    return a->failed != b->failed ? a->failed : a->holder < b->holder;
}

void survey_combine(struct buffer *packed, const void *other, size_t size, const void *order)
{
    struct survey a, b;
    survey_unpack(&a, packed->bytes, packed->size);
    survey_unpack(&b, other, size);
    struct survey *both = holds_lower(order, &a, &b) ? &a : &b;

    both->in_flight = a.in_flight + b.in_flight;
    both->news.alarms = a.news.alarms | b.news.alarms;
    both->news.output_due = a.news.output_due || b.news.output_due;
    both->news.review_due = a.news.review_due || b.news.review_due;
    both->stop_time = MIN(a.stop_time, b.stop_time);
    both->pause_time = MIN(a.pause_time, b.pause_time);
    both->news.throttled = MIN(a.news.throttled, b.news.throttled);
    both->news.wasted = a.news.wasted + b.news.wasted;
    both->committed = a.committed + b.committed;
    both->rolled_back = a.rolled_back + b.rolled_back;
    both->past_end = a.past_end + b.past_end;
    both->latest = MAX(a.latest, b.latest);
    both->earliest_in_flight = MIN(a.earliest_in_flight, b.earliest_in_flight);
    survey_pack(both, order, packed);
}
