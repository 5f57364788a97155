#include "ross/tiebreak.h"

enum { PRIORITY, LENGTH, LIST }; /* the doubles of a signature in a tiebreak */

bool tiebreak_was_stacked;

struct stack {
    const double *bottom, *end;
};

/* `spare` takes the long form of a tiebreak that is one draw. */
static struct stack stack_of(const double *tiebreak, double spare[LIST + 1])
{
    if (tiebreak[0] < 0)
        return (struct stack){tiebreak + 1, tiebreak + tiebreak_size(tiebreak)};
    spare[PRIORITY] = spare[LENGTH] = 1;
    spare[LIST] = tiebreak[0];
    return (struct stack){spare, spare + LIST + 1};
}

static size_t size_of(const double *signature)
{
    return LIST + (size_t)signature[LENGTH];
}

static int compare_reals(double a, double b)
{
    return (a > b) - (a < b);
}

static int compare_lists(const double *a, size_t a_length, const double *b, size_t b_length)
{
    for (size_t i = 0; i < MIN(a_length, b_length); i++)
        if (a[i] != b[i])
            return compare_reals(a[i], b[i]);
    return (a_length > b_length) - (a_length < b_length);
}

static int compare_signatures(const double *a, const double *b)
{
    if (a[PRIORITY] != b[PRIORITY])
        return compare_reals(a[PRIORITY], b[PRIORITY]);
    return compare_lists(a + LIST, (size_t)a[LENGTH], b + LIST, (size_t)b[LENGTH]);
}

static int break_tie(const struct key *first, const struct key *second)
{
    if (likely(*tiebreak_of(first) >= 0 && *tiebreak_of(second) >= 0))
        return compare_reals(*tiebreak_of(first), *tiebreak_of(second));
    double spares[2][LIST + 1];
    struct stack a = stack_of(tiebreak_of(first), spares[0]);
    struct stack b = stack_of(tiebreak_of(second), spares[1]);
    while (a.bottom < a.end && b.bottom < b.end) {
        const int verdict = compare_signatures(a.bottom, b.bottom);
        if (verdict)
            return verdict;
        a.bottom += size_of(a.bottom);
        b.bottom += size_of(b.bottom);
    }
    return (a.bottom < a.end) - (b.bottom < b.end);
}

static size_t extra_size(const struct key *key)
{
    return tiebreak_size(tiebreak_of(key)) * sizeof(double);
}

void tiebreak_install(struct order *order)
{
    order->break_tie = break_tie;
    order->extra_size = extra_size;
}

void tiebreak_read_slowly(const double *tiebreak, tw_event_sig *sig)
{
    const double *top = tiebreak + 1;
    while (top + size_of(top) < tiebreak + tiebreak_size(tiebreak))
        top += size_of(top);
    sig->priority = top[PRIORITY];
    sig->tie_lineage_length = (unsigned)top[LENGTH];
    memcpy(sig->event_tiebreaker, top + LIST, sig->tie_lineage_length * sizeof *top);
}

tw_event_sig tiebreak_sig_of(const struct key *key)
{
    if (isinf(key->time))
        return g_tw_max_sig;
    tw_event_sig sig = {.recv_ts = key->time};
    if (key->count)
        tiebreak_read(tiebreak_of(key), &sig);
    return sig;
}

static double *put_before(double *end, const double *doubles, size_t count)
{
    return count ? memcpy(end - count, doubles, count * sizeof *end) : end;
}

double *tiebreak_write_slowly(double *end, const tw_event_sig *sig, const double *parent)
{
    double own[LIST + MAX_TIE_CHAIN] = {sig->priority, sig->tie_lineage_length}, spare[LIST + 1];
    memcpy(own + LIST, sig->event_tiebreaker, sig->tie_lineage_length * sizeof *own);

    const struct stack under = parent ? stack_of(parent, spare) : (struct stack){own, own};
    const double *cut = under.bottom;
    while (cut < under.end && compare_signatures(own, cut) < 0)
        cut += size_of(cut);
    const size_t kept = (size_t)(cut - under.bottom), size = 1 + kept + size_of(own);
    tiebreak_was_stacked |= kept > 0;
    /* Between equal tiebreaks the kernel's own order decides, and that puts a child second. */
    if (parent && size > TIEBREAK_MOST)
        return put_before(end, parent, tiebreak_size(parent));

    double *start = put_before(put_before(end, own, size_of(own)), under.bottom, kept) - 1;
    *start = -(double)size;
    return start;
}

int tw_event_sig_compare_ptr(const tw_event_sig *a, const tw_event_sig *b)
{
    if (a->recv_ts != b->recv_ts)
        return compare_reals(a->recv_ts, b->recv_ts);
    if (a->priority != b->priority)
        return compare_reals(a->priority, b->priority);
    return compare_lists(a->event_tiebreaker, a->tie_lineage_length, b->event_tiebreaker,
                         b->tie_lineage_length);
}

void tw_copy_event_sig(tw_event_sig *to, const tw_event_sig *from)
{
    *to = *from;
}
