/* A ring of LPs with one flaw, which --flaw chooses. The comment on a faulty store names the flaw,
 * so that a test can find its line. */
#include <ebb.h>

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

#define FLAWS                                                                                      \
    "none|static|static-once|static-array|thread|shared|heap|own-heap|other|other-block|init|"     \
    "commit|"                                                                                      \
    "reverse-static|unreversed|unreversed-block|one-deep|reads-commit|rand|time|printf"
enum flaw {
    NONE,
    STATIC,
    STATIC_ONCE,
    STATIC_ARRAY,
    THREAD,
    SHARED,
    HEAP,
    OWN_HEAP,
    OTHER,
    OTHER_BLOCK,
    INIT,
    COMMIT,
    REVERSE_STATIC,
    UNREVERSED,
    UNREVERSED_BLOCK,
    ONE_DEEP,
    READS_COMMIT,
    RAND,
    TIME,
    PRINTF
};
enum { LPS = 8 };

struct world {
    enum flaw flaw;
    double from;
    size_t words;
    long *on_heap;
    long table[];
};

struct cell {
    long events, last, previous, committed;
    long *block, *plain;
    long table[];
};

struct note {
    struct cell *sender;
    long last;
};

static long total, next_number, commits, undone;
static char seen[LPS];
static _Thread_local long per_thread;

static const ebb_option options[] = {
    {"flaw", EBB_CHOICE, "none", "what goes wrong", .choices = FLAWS},
    {"from", EBB_REAL, "7", "the time of the one event that goes wrong, at LP 2"},
    {"reverse", EBB_FLAG, .help = "whether the LPs have a reverse handler"},
    {"words", EBB_INTEGER, "1", "of each LP's table, and of the shared one", .min = 1,
     .max = 1 << 30},
    {0},
};

static void pass_on(ebb_lp *lp, struct cell *self, double delay)
{
    const struct world *world = ebb_shared(lp);
    const struct note note = {world->flaw == OTHER || world->flaw == OTHER_BLOCK ? self : NULL, 0};
    ebb_send(lp, (ebb_self(lp) + 1) % LPS, delay, &note, sizeof note);
}

static void init(ebb_lp *lp, void *state)
{
    const struct world *world = ebb_shared(lp);
    struct cell *self = state;
    self->block = ebb_alloc(lp, 2 * sizeof(long));
    self->plain = calloc(2, sizeof(long));
    if (world->flaw == INIT)
        self->last = next_number++; /* init */
    pass_on(lp, self, 1);
}

static void go_wrong(ebb_lp *lp, struct cell *self, const struct note *note)
{
    struct world *world = (struct world *)ebb_shared(lp);
    switch (world->flaw) {
    case STATIC:
        total++; /* static */
        break;
    case STATIC_ONCE:
        total = 12345; /* static-once */
        break;
    case STATIC_ARRAY:
        seen[ebb_self(lp)] = 1; /* static-array */
        break;
    case THREAD:
        per_thread++; /* thread */
        break;
    case SHARED:
        world->table[world->words - 1] = 1; /* shared */
        break;
    case HEAP:
        world->on_heap[1]++; /* heap */
        break;
    case OWN_HEAP:
        self->plain[1]++; /* own-heap */
        break;
    case UNREVERSED:
        self->table[world->words / 2]++; /* unreversed */
        break;
    case UNREVERSED_BLOCK:
        self->block[1] = 9; /* unreversed-block */
        break;
    case RAND:
        ebb_tally(lp, "luck", rand() >= 0); /* NOLINT(cert-msc30-c,cert-msc50-cpp) */
        break;
    case TIME:
        ebb_tally(lp, "clock", (double)time(NULL));
        break;
    case PRINTF:
        printf("at %g\n", ebb_now(lp));
        break;
    case OTHER:
        note->sender->last++; /* other */
        break;
    default:
        break;
    }
}

static bool is_the_moment(const ebb_lp *lp)
{
    return ebb_self(lp) == 2 && ebb_now(lp) == ((const struct world *)ebb_shared(lp))->from;
}

static void forward(ebb_lp *lp, void *state, void *message)
{
    const struct world *world = ebb_shared(lp);
    struct cell *self = state;
    struct note *note = message;
    self->table[self->events++ % (long)world->words] += 3;
    *(world->flaw == ONE_DEEP ? &self->previous : &note->last) = self->last;
    self->last = (long)ebb_below(lp, 1000);
    if (is_the_moment(lp))
        go_wrong(lp, self, note);
    if (world->flaw == OTHER_BLOCK && ebb_self(lp) == 2 && ebb_now(lp) >= world->from)
        note->sender->block[1]++; /* other-block */
    pass_on(lp, self, world->flaw == READS_COMMIT ? 1 + (double)(self->committed % 2) : 1);
}

static void reverse(ebb_lp *lp, void *state, void *message)
{
    const struct world *world = ebb_shared(lp);
    struct cell *self = state;
    struct note *note = message;
    self->table[--self->events % (long)world->words] -= 3;
    self->last = world->flaw == ONE_DEEP ? self->previous : note->last;
    note->last = self->previous = 0;
    if (world->flaw == REVERSE_STATIC && is_the_moment(lp))
        undone++; /* reverse-static */
}

static void commit(ebb_lp *lp, void *state, void *message)
{
    (void)message;
    const struct world *world = ebb_shared(lp);
    struct cell *self = state;
    self->committed++;
    if (world->flaw == ONE_DEEP)
        self->previous = 0;
    if (world->flaw == COMMIT && is_the_moment(lp))
        commits++; /* commit */
    if (self->committed % 50 == 0)
        ebb_printf(lp, "%g\n", ebb_now(lp));
}

static void finish(ebb_lp *lp, void *state)
{
    struct cell *self = state;
    ebb_tally(lp, "last", (double)(self->last + self->plain[1] + self->block[1]));
    free(self->plain);
}

static void setup(ebb_sim *sim)
{
    const size_t words = (size_t)ebb_integer(sim, "words");
    struct world *world = ebb_share(sim, sizeof *world + words * sizeof(long));
    *world = (struct world){(enum flaw)ebb_integer(sim, "flaw"), ebb_real(sim, "from"), words,
                            calloc(2, sizeof(long))};
    ebb_add_lps(sim,
                &(ebb_lp_type){"cell", sizeof(struct cell) + words * sizeof(long), init, forward,
                               .reverse = ebb_integer(sim, "reverse") ? reverse : NULL,
                               .commit = commit, .finish = finish},
                LPS);
    ebb_set_lookahead(sim, 1);
}

static void report(ebb_sim *sim, void *shared)
{
    (void)shared;
    ebb_figure(sim, "total", (double)(total + commits + undone + per_thread + seen[2]));
}

static void clean_up(void *shared)
{
    free(((struct world *)shared)->on_heap);
}

EBB_MODEL(.name = "flawed", .options = options, .end = 100, .setup = setup, .report = report,
          .cleanup = clean_up);
