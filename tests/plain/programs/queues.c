/* Single-server queues as a newcomer writes them: a list from malloc, printf, and no word about
 * undoing or packing. */
#include <ebb.h>

#include <assert.h>
#include <stdio.h>
#include <stdlib.h>

enum { QUEUES = 64 };
enum kind { ARRIVE, DEPART };

typedef struct job {
    struct job *next;
    double since;
} job;

typedef struct {
    job *head, *tail;
    long *counts;
} queue;

static void post(ebb_lp *lp, ebb_id to, double delay, enum kind kind)
{
    ebb_send(lp, to, delay, &kind, sizeof kind);
}

static void init(ebb_lp *lp, void *state)
{
    ((queue *)state)->counts = calloc(2, sizeof(long));
    for (int i = 0; i < 4; i++)
        post(lp, ebb_self(lp), ebb_uniform(lp), ARRIVE);
}

static void arrive(ebb_lp *lp, queue *self)
{
    job *added = malloc(sizeof *added);
    *added = (job){NULL, ebb_now(lp)};
    if (!self->head)
        post(lp, ebb_self(lp), ebb_exponential(lp, 1), DEPART);
    *(self->head ? &self->tail->next : &self->head) = added;
    self->tail = added;
}

static void depart(ebb_lp *lp, queue *self)
{
    job *done = self->head;
    assert(done);
    self->head = done->next;
    ebb_tally(lp, "stay", ebb_now(lp) - done->since);
    printf("done %.6f %d\n", ebb_now(lp), (int)ebb_self(lp));
    free(done);
    post(lp, ebb_below(lp, QUEUES), 0.01, ARRIVE);
    if (self->head)
        post(lp, ebb_self(lp), ebb_exponential(lp, 1), DEPART);
}

static void forward(ebb_lp *lp, void *state, void *message)
{
    queue *self = state;
    const enum kind kind = *(enum kind *)message;
    self->counts[kind]++;
    (kind == ARRIVE ? arrive : depart)(lp, self);
}

static void finish(ebb_lp *lp, void *state)
{
    const queue *self = state;
    ebb_tally(lp, "served", (double)self->counts[DEPART]);
    free(self->counts);
}

static const ebb_lp_type type = {.name = "queue",
                                 .state_size = sizeof(queue),
                                 .init = init,
                                 .forward = forward,
                                 .finish = finish};

static void setup(ebb_sim *sim)
{
    ebb_add_lps(sim, &type, QUEUES);
    ebb_set_lookahead(sim, 0.01);
}

EBB_MODEL(.name = "queues", .end = 30, .setup = setup);
