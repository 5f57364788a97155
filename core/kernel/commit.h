/* commit.h: committing an event makes it final. Fossil collection commits the history below GVT,
 * and so gives its memory back. */
#pragma once

#include "kernel/pe.h"

void commit_run_handler(struct pe *pe, struct event *event);
/* Commits the KP's records before `bound`. */
void fossil_collect_kp(struct pe *pe, struct kp *kp, const struct key *bound);
/* The same for every KP. */
void fossil_collect(struct pe *pe, const struct key *bound);

ALWAYS_INLINE void commit_event(struct pe *pe, struct event *event)
{
    if (unlikely(pe->lp_table.has_commit_handlers))
        commit_run_handler(pe, event);
    pe->counts.committed++;
    pe->counts.remote += event->remote;
    pe->latest = MAX(pe->latest, event->key.time);
    event_free(&pe->pool, event);
}
