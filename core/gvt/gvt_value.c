#include "gvt/gvt_value.h"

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

size_t survey_size(const struct survey *survey, const struct order *order)
{
    return offsetof(struct survey, lowest) + key_size(order, &survey->lowest.key);
}

void survey_pack(const struct survey *survey, const struct order *order, struct buffer *packed)
{
    buffer_set(packed, survey, survey_size(survey, order));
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

static void merge_news(struct news *news, const struct news *other)
{
    news->alarms |= other->alarms;
    news->output_due |= other->output_due;
    news->review_due |= other->review_due;
    news->pace.ranks += other->pace.ranks;
    news->pace.throttled = MIN(news->pace.throttled, other->pace.throttled);
    news->pace.wasted += other->pace.wasted;
    news->pace.committing += other->pace.committing;
    news->pace.ticks = MAX(news->pace.ticks, other->pace.ticks);
    news->pace.window = MIN(news->pace.window, other->pace.window);
}

void survey_merge(struct survey *survey, const struct survey *other, const struct order *order)
{
    survey->in_flight += other->in_flight;
    merge_news(&survey->news, &other->news);
    survey->committed += other->committed;
    survey->rolled_back += other->rolled_back;
    survey->past_end += other->past_end;
    survey->latest = MAX(survey->latest, other->latest);
    survey->stop_time = MIN(survey->stop_time, other->stop_time);
    survey->pause_time = MIN(survey->pause_time, other->pause_time);
    survey->earliest_in_flight = MIN(survey->earliest_in_flight, other->earliest_in_flight);
    if (holds_lower(order, survey, other))
        return;
    survey->failed = other->failed;
    survey->holder = other->holder;
    survey->holder_lp = other->holder_lp;
    key_copy(order, &survey->lowest, &other->lowest.key);
}

void survey_combine(struct buffer *packed, const void *other, size_t size, const void *order)
{
    struct survey both, theirs;
    survey_unpack(&both, packed->bytes, packed->size);
    survey_unpack(&theirs, other, size);
    survey_merge(&both, &theirs, order);
    survey_pack(&both, order, packed);
}

bool survey_concerns_all(const struct survey *survey, double until)
{
    const struct news *news = &survey->news;
    return news->alarms || news->output_due || news->review_due || survey->failed ||
           isfinite(survey->pause_time) || survey->stop_time < until ||
           survey->lowest.key.time >= until;
}
