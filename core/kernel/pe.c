#include "kernel/pe.h"

#include "base/format.h"
#include "base/memory.h"

#include <assert.h>
#include <math.h>
#include <stdlib.h>

enum { FEWEST_DEAD_TO_PURGE = 64 };

void pe_init(struct pe *pe, struct net *net, uint64_t seed, bool tiered_queue)
{
    *pe = (struct pe){
        .running = {.pe = pe},
        .order.seed = seed,
        .stop_time = INFINITY,
        .pause_time = INFINITY,
        .smallest_delay = INFINITY,
        .dropped_from = INFINITY,
        .memory_cap = SIZE_MAX,
        .net = net,

    };
    queue_init(&pe->queue, tiered_queue, &pe->order, &pe->pool);
    channels_init(&pe->channels);
}

static void release_kps(struct pe *pe)
{
    for (size_t i = 0; i < pe->kp_count; i++)
        kp_release(&pe->kps[i], &pe->pool);
    pe->busy_count = 0;
}

void pe_set_kp_count(struct pe *pe, size_t count)
{
    release_kps(pe);
    assert(!pe->uncommitted);
    pe->kp_count = count = CLAMP(count, 1, CLAMP(pe->lp_table.count, 1, KP_LIMIT));
    pe->kps = must_reallocate(pe->kps, count * sizeof *pe->kps);
    pe->busy_kps = must_reallocate(pe->busy_kps, (count + 1) * sizeof(struct kp *));
    for (size_t i = 0; i < count; i++)
        kp_init(&pe->kps[i]);
    /* In turn, since the busiest LPs of a model tend to have neighbouring ids. */
    for (size_t i = 0, kp = 0; i < pe->lp_table.count; i++, kp = kp + 1 < count ? kp + 1 : 0)
        lp_table_at(&pe->lp_table, i)->kp = kp;
}

void pe_set_horizon(struct pe *pe, double horizon)
{
    horizon = MIN(horizon, MIN(pe->stop_time, pe->pause_time));
    pe->horizon = pe->has_error ? MIN(horizon, pe->error_key.key.time) : horizon;
}

struct buffer *pe_fail(struct pe *pe, const struct key *key)
{
    if (pe->has_error && !key_before(&pe->order, key, &pe->error_key.key))
        return NULL;
    pe->has_error = true;
    key_copy(&pe->order, &pe->error_key, key);
    pe_set_horizon(pe, pe->horizon);
    buffer_clear(&pe->error_text);
    return &pe->error_text;
}

struct buffer *pe_warn(struct pe *pe, enum warning warning)
{
    const bool first = !(pe->warned >> warning & 1);
    pe->warned |= 1U << warning;
    return first ? &pe->warnings[warning] : NULL;
}

void pe_fail_for_lps(struct pe *pe, uint64_t count, double bytes, double available)
{
    struct buffer *text = pe_fail(pe, &pe->gvt.key);
    if (text)
        buffer_printf(text,
                      "out of memory: the %s LPs of rank %d need %s, and its share of the host is "
                      "%s; use fewer LPs or more hosts",
                      format_count(count).text, pe->net->rank, format_bytes(bytes).text,
                      format_bytes(available).text);
}

void pe_describe_shortage(const struct pe *pe, struct buffer *text)
{
    buffer_printf(text,
                  "out of memory: rank %d holds %s for %s pending events%s%s, and its cap is %s; "
                  "raise --memory, or spread the model over more ranks or hosts",
                  pe->net->rank, format_bytes((double)pe_memory(pe)).text,
                  format_count(queue_count(&pe->queue) - pe->dead).text,
                  pe->lps_own_blocks ? " and the blocks of its LPs" : "",
                  pe->keeps_statistics ? " and its tallies and levels" : "",
                  format_bytes((double)pe->memory_cap).text);
}

static void free_cancelled(struct pe *pe, struct event *event)
{
    event_free(&pe->pool, event);
    pe->dead--;
}

void pe_drop_next(struct pe *pe, struct event *event)
{
    queue_remove(&pe->queue, &event->key);
    if (event->status == EVENT_DEAD)
        free_cancelled(pe, event);
    else
        event->status = EVENT_PARKED;
}

struct event *pe_skip_dead(struct pe *pe)
{
    struct key *key;
    while ((key = queue_peek(&pe->queue)) && event_of(key)->status != EVENT_PENDING)
        pe_drop_next(pe, event_of(key));
    return key ? event_of(key) : NULL;
}

static bool drop_cancelled(struct key *key, void *pe)
{
    const bool dead = event_of(key)->status == EVENT_DEAD;
    if (dead)
        free_cancelled(pe, event_of(key));
    return !dead;
}

void pe_purge_if_half_dead(struct pe *pe)
{
    if (pe->dead > FEWEST_DEAD_TO_PURGE && 2 * pe->dead > queue_count(&pe->queue))
        queue_filter(&pe->queue, drop_cancelled, pe);
}

void pe_shrink(struct pe *pe)
{
    release_kps(pe);
    channels_clear_remote_index(pe);
    queue_filter(&pe->queue, drop_cancelled, pe);
}

uint64_t pe_digest(const struct pe *pe)
{
    uint64_t sum = 0;
    for (size_t i = 0; i < pe->lp_table.count; i++) {
        const struct lp *lp = lp_table_at(&pe->lp_table, i);
        if (lp->digest)
            sum += hash_pair(lp->id, lp->digest);
    }
    return sum;
}

static bool keep_none(struct key *key, void *pool)
{
    event_free(pool, event_of(key));
    return false;
}

void pe_clear(struct pe *pe)
{
    assert(!pe->uncommitted);
    queue_filter(&pe->queue, keep_none, &pe->pool);
    pe->dead = 0;
    lp_table_clear(&pe->lp_table);
}

void pe_destroy(struct pe *pe)
{
    pe_clear(pe);
    release_kps(pe);
    channels_destroy(pe);
    /* Anything else would mean that an event was lost, or freed twice. */
    assert(pe->pool.used == 0 || pe->may_have_leaked);
    pool_destroy(&pe->pool);
    lp_table_destroy(&pe->lp_table);
    buffer_destroy(&pe->error_text);
    for (int i = 0; i < WARNINGS; i++)
        buffer_destroy(&pe->warnings[i]);
    mapping_destroy(&pe->mapping);

    free(pe->cancelled);
    free(pe->kps);
    free(pe->busy_kps);
}
