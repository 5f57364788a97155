#include "kernel/commit.h"

/* Records, over all KPs. An empty ring that has outgrown its share of them is given back. */
enum { RING_BUDGET = 1 << 15 };
enum { RECORDS_AHEAD = 6 }; /* to prefetch */

void commit_run_handler(struct pe *pe, struct event *event)
{
    struct lp *lp = event->receiver;
    const struct lp_type *type = lp_table_type(&pe->lp_table, lp);
    if (!type->commit)
        return;
    /* How far the LP's own stream has come by now depends on timing, so draws come from one that
     * the event seeds. */
    uint64_t counter =
        hash_pair(key_tie_salt(&pe->order, event->key.time) + event->key.origin, event->key.count);
    handler_enter(&pe->running, lp, HANDLER_COMMIT, &event->key, NULL);
    pe->running.generator.counter = &counter;
    type->commit(&pe->running, lp->state, event->message);
    pe->running.generator.counter = NULL;
}

ALWAYS_INLINE void commit_effects(struct pe *pe, struct record *record)
{
    struct effect *newest = record->effects;
    if (!newest)
        return;
    if (!newest->earlier && !newest->kind->commit) {
        effect_free(&pe->pool, newest, newest->kind);
        return;
    }
    /* Those that do anything are turned round first, to commit in the order in which they happened.
     */
    struct effect *oldest = NULL;
    for (struct effect *effect = newest, *earlier; effect; effect = earlier) {
        earlier = effect->earlier;
        if (effect->kind->commit) {
            effect->earlier = oldest;
            oldest = effect;
        } else {
            effect_free(&pe->pool, effect, effect->kind);
        }
    }
    for (struct effect *effect = oldest, *later; effect; effect = later) {
        later = effect->earlier;
        const struct effect_kind *kind = effect->kind;
        kind->commit(pe, record, effect);
        effect_free(&pe->pool, effect, kind);
    }
}

void fossil_collect_kp(struct pe *pe, struct kp *kp, const struct key *bound)
{
    assert(!pe->must_roll_back);
    const uint32_t count = kp_count(kp);
    uint32_t done = 0;
    for (; done < count; done++) {
        struct record *record = kp_record(kp, done);
        if (record->time >= bound->time && !key_before(&pe->order, &record->event->key, bound))
            break;
        if (done + RECORDS_AHEAD < count) {
            prefetch(kp_record(kp, done + RECORDS_AHEAD)->event);
            prefetch(kp_record(kp, done + RECORDS_AHEAD)->effects);
        }
        commit_effects(pe, record);
        commit_event(pe, record->event);
    }
    kp_drop_oldest(kp, done);
    pe->uncommitted -= done;
}

void fossil_collect(struct pe *pe, const struct key *bound)
{
    size_t still_busy = 0;
    pe->counts.kp_visits += pe->busy_count;
    for (size_t i = 0; i < pe->busy_count; i++) {
        struct kp *kp = pe->busy_kps[i];
        fossil_collect_kp(pe, kp, bound);
        kp->listed = kp_count(kp) > 0;
        if (!kp->listed && kp->capacity > 4 && kp->capacity * pe->kp_count > RING_BUDGET)
            kp_release(kp, &pe->pool);
        pe->busy_kps[still_busy] = kp;
        still_busy += kp->listed;
    }
    pe->busy_count = still_busy;
}
