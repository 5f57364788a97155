/* ab_test.h: finds out by trying which ranks had better turn something on, such as racing. Now and
 * then the ranks follow another plan for a moment, and keep it if the run commits faster. The
 * committed total alone says when which plan is tried, so they try it together with no need to
 * agree. A rank that judges otherwise than the rest only costs time. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

/* Which ranks have it on. A busy one commits more than its share. */
enum plan { PLAN_NONE, PLAN_ALL, PLAN_BUSY, PLANS };

struct sample {
    uint64_t ticks;
    uint64_t committed, own_committed; /* by all ranks, and by this one */
};

struct ab_test {
    int ranks;
    enum plan plan, challenger;   /* these differ during a trial */
    bool on, on_by_plan;          /* this rank; so may these */
    uint64_t first_committed;     /* the run's age counts from there */
    uint64_t next_age, count;     /* of trials */
    uint64_t barred_until[PLANS]; /* an age */
    uint64_t rounds;              /* since the last one began or ended */
    struct sample since;
    double rate_to_beat;
};

void ab_test_init(struct ab_test *ab_test, int ranks, uint64_t committed);
/* After a GVT round; any may be left out. */
void ab_test_review(struct ab_test *ab_test, struct sample now);
