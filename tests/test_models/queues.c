/* Queues in a row, each with one server, written three times over: with a reverse handler that
 * computes backwards, with EBB_SAVE, and with no reverse handler. Waiting jobs are allocated, and
 * lose patience by timer. Arrivals, service and patience are exponential, so theory is exact. */
#include <ebb.h>

#include <string.h>

enum { TIMERS = 1000, ARRIVAL = TIMERS, SERVICE };
enum { UNDO_BY_REVERSE, UNDO_BY_SAVE, UNDO_BY_KERNEL };
enum { ARRIVED = 1 };

struct config {
    ebb_id length;
    double load, patience, lookahead;
    int undo;
};

struct job {
    struct job *next;
    double since;
    uint32_t number;
};

struct station {
    struct job *jobs; /* the first is in service */
    uint32_t arrivals;
};

struct message {
    uint32_t what;  /* ARRIVAL, SERVICE, or the number of a job that gives up */
    uint32_t place; /* for the reverse handler: where the job stood... */
    uint64_t job;   /* ...and which it was */
};

static const ebb_option options[] = {
    {"rows", EBB_INTEGER, "4", "rows of stations", .min = 1},
    {"length", EBB_INTEGER, "3", "stations in a row", .min = 1},
    {"load", EBB_REAL, "0.5", "arrivals in a mean service time", .min = 0.01, .max = 10},
    {"patience", EBB_REAL, "0", "the mean wait after which a job leaves; 0 for never", .min = 0},
    {"undo", EBB_CHOICE, "reverse", "how", .choices = "reverse|save|kernel"},
    {"lookahead", EBB_REAL, "0", "the time from station to station", .min = 0},
    {0},
};

static bool is_first(ebb_lp *lp)
{
    return ebb_self(lp) % ((const struct config *)ebb_shared(lp))->length == 0;
}

static void await_arrival(ebb_lp *lp)
{
    const struct config *config = ebb_shared(lp);
    if (is_first(lp))
        ebb_send(lp, ebb_self(lp), ebb_exponential(lp, 1 / config->load),
                 &(struct message){.what = ARRIVAL}, sizeof(struct message));
}

static void init(ebb_lp *lp, void *state)
{
    (void)state;
    await_arrival(lp);
}

static void serve(ebb_lp *lp, const struct job *job)
{
    ebb_cancel_timer(lp, job->number);
    ebb_set_timer(lp, SERVICE, ebb_exponential(lp, 1), &(struct message){.what = SERVICE},
                  sizeof(struct message));
}

static void set_link(ebb_lp *lp, struct job **link, struct job *job)
{
    if (((const struct config *)ebb_shared(lp))->undo == UNDO_BY_SAVE)
        ebb_save(lp, link, sizeof(struct job *));
    *link = job;
}

static void arrive(ebb_lp *lp, struct station *station)
{
    const struct config *config = ebb_shared(lp);
    struct job *job = ebb_alloc(lp, sizeof *job), **link = &station->jobs;
    if (config->undo == UNDO_BY_SAVE)
        EBB_SAVE(lp, station->arrivals);
    job->since = ebb_now(lp);
    job->number = station->arrivals++ % TIMERS;
    while (*link)
        link = &(*link)->next;
    set_link(lp, link, job);
    *ebb_bits(lp) |= ARRIVED;

    if (config->patience > 0)
        ebb_set_timer(lp, job->number, ebb_exponential(lp, config->patience),
                      &(struct message){.what = job->number}, sizeof(struct message));
    if (station->jobs == job)
        serve(lp, job);
    await_arrival(lp);
}

static void leave(ebb_lp *lp, struct station *station, struct message *message)
{
    const struct config *config = ebb_shared(lp);
    const bool served = message->what == SERVICE;
    struct job **link = &station->jobs;
    if (config->undo == UNDO_BY_SAVE)
        EBB_SAVE(lp, *message);
    for (; !served && (*link)->number != message->what; message->place++)
        link = &(*link)->next;
    struct job *job = *link;
    message->job = (uintptr_t)job;
    set_link(lp, link, job->next);

    ebb_tally(lp, "gave up", !served);
    ebb_histogram(lp, "stay", ebb_now(lp) - job->since);
    ebb_printf(lp, "%.17g %d %u\n", ebb_now(lp), (int)ebb_self(lp), job->number);
    ebb_free(lp, job);
    if (served && station->jobs)
        serve(lp, station->jobs);
    if (served && (ebb_self(lp) + 1) % config->length)
        ebb_send(lp, ebb_self(lp) + 1, config->lookahead, &(struct message){.what = ARRIVAL},
                 sizeof *message);
}

static void forward(ebb_lp *lp, void *state, void *message)
{
    if (((struct message *)message)->what == ARRIVAL)
        arrive(lp, state);
    else
        leave(lp, state, message);
}

static void reverse(ebb_lp *lp, void *state, void *memory)
{
    struct station *station = state;
    struct message *message = memory;
    struct job **link = &station->jobs;
    if (*ebb_bits(lp) & ARRIVED) {
        while ((*link)->next)
            link = &(*link)->next;
        *link = NULL;
        station->arrivals--;
        return;
    }
    for (; message->place; message->place--)
        link = &(*link)->next;
    memcpy(link, &message->job, sizeof(struct job *));
    message->job = 0;
}

static void leave_it_to_the_saves(ebb_lp *lp, void *state, void *message)
{
    (void)lp, (void)state, (void)message;
}

static void pack(ebb_lp *lp, const void *state)
{
    for (const struct job *job = ((const struct station *)state)->jobs; job; job = job->next)
        ebb_pack(lp, job, sizeof *job);
}

/* The pointers that were packed are of no use now, but say whether another job follows. */
static void unpack(ebb_lp *lp, void *state)
{
    for (struct job **link = &((struct station *)state)->jobs; *link; link = &(*link)->next) {
        *link = ebb_alloc(lp, sizeof **link);
        ebb_unpack(lp, *link, sizeof **link);
    }
}

static void setup(ebb_sim *sim)
{
    struct config *config = ebb_share(sim, sizeof *config);
    *config = (struct config){(ebb_id)ebb_integer(sim, "length"), ebb_real(sim, "load"),
                              ebb_real(sim, "patience"), ebb_real(sim, "lookahead"),
                              (int)ebb_integer(sim, "undo")};
    ebb_lp_type type = {"station", sizeof(struct station), init,
                        forward,   .pack = pack,           .unpack = unpack};
    if (config->undo != UNDO_BY_KERNEL)
        type.reverse = config->undo == UNDO_BY_SAVE ? leave_it_to_the_saves : reverse;
    ebb_add_lps(sim, &type, config->length * (ebb_id)ebb_integer(sim, "rows"));
    ebb_set_lookahead(sim, config->lookahead);
}

static void report(ebb_sim *sim, void *shared)
{
    (void)shared;
    ebb_figure(sim, "mean stay", ebb_result(sim, "stay", "mean"));
    ebb_figure(sim, "share gave up", ebb_result(sim, "gave up", "mean"));
}

EBB_MODEL(.name = "queues", .options = options, .end = 60, .setup = setup, .report = report);
