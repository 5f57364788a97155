/* tiebreak.h: the doubles that go before a ROSS payload in a kernel message: the tiebreak, which
 * orders simultaneous events as ROSS does, and then the time of sending.
 *
 * A tiebreak is a stack of signatures, compared from the bottom, the shorter first. It has more
 * than one only where a child's signature is below its parent's: it then stands on the parent's,
 * and so runs right after it. Most tiebreaks are one draw, for priority 1 and a list of that draw
 * alone. Any other is minus its size in doubles, then for each signature its priority, length and
 * list. */
#pragma once

#include "queue/key.h"

#include <ross.h>

enum { TIEBREAK_MOST = KEY_EXTRA_MAX / sizeof(double), HEADER_MOST = TIEBREAK_MOST + 1 };

static inline const double *tiebreak_of(const struct key *key)
{
    return (const double *)(key + 1);
}

static inline size_t tiebreak_size(const double *tiebreak)
{
    return likely(tiebreak[0] >= 0) ? 1 : (size_t)-tiebreak[0];
}

/* Makes it the order of the kernel. */
void tiebreak_install(struct order *order);

void tiebreak_read_slowly(const double *tiebreak, tw_event_sig *sig);
/* Gives the event's own signature, but for the time. */
ALWAYS_INLINE void tiebreak_read(const double *tiebreak, tw_event_sig *sig)
{
    sig->priority = 1;
    sig->tie_lineage_length = 1;
    sig->event_tiebreaker[0] = tiebreak[0];
    if (unlikely(tiebreak[0] < 0))
        tiebreak_read_slowly(tiebreak, sig);
}

/* With the time too. The key may be a GVT's, which need not be any event's. */
tw_event_sig tiebreak_sig_of(const struct key *key);

double *tiebreak_write_slowly(double *end, const tw_event_sig *sig, const double *parent);
/* Writes the tiebreak so that it ends at `end`, and returns its start. `parent` is the tiebreak of
 * the event that is running, if that has the same time; otherwise NULL. */
ALWAYS_INLINE double *tiebreak_write(double *end, const tw_event_sig *sig, const double *parent)
{
    if (unlikely(parent || sig->priority != 1 || sig->tie_lineage_length != 1))
        return tiebreak_write_slowly(end, sig, parent);
    end[-1] = sig->event_tiebreaker[0];
    return end - 1;
}

/* Whether this rank has sent a child whose signature is below its parent's. */
extern bool tiebreak_was_stacked;
