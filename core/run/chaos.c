#include "run/chaos.h"

#include "kernel/rollback.h"
#include "kernel/safe_bound.h"

enum {
    MOST_ROLLBACKS = 4,
    DEEPEST = 16,
    ONE_TOTAL_IN = 64,
    ONE_EXCESS_IN = 16,
    ONE_TRUSTED_IN = 4
};

void chaos_force_rollbacks(struct pe *pe, uint64_t *rng)
{
    assert(!pe->in_gvt_round);
    /* A run that has rollbacks enough gets few more, so that it still ends in good time. */
    if (pe->counts.rolled_back > pe->counts.committed / 4 && hash_roll(rng, ONE_EXCESS_IN))
        return;
    if (!hash_roll(rng, ONE_TOTAL_IN))
        rollback_everything(pe);
    for (uint64_t left = hash_roll(rng, MOST_ROLLBACKS + 1); left && pe->busy_count; left--) {
        const struct kp *kp = pe->busy_kps[hash_roll(rng, pe->busy_count)];
        const uint32_t count = kp_count(kp);
        if (!count)
            continue;
        const uint32_t depth = 1 + (uint32_t)hash_roll(rng, MIN(count, DEEPEST));
        rollback_through(pe, kp_record(kp, count - depth)->event);
    }
}

void chaos_doubt_lookahead(struct pe *pe, uint64_t *rng)
{
    if (hash_roll(rng, ONE_TRUSTED_IN))
        safe_bound_limit(pe, 0);
}
