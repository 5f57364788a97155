#include "support/trial.h"

#include "kernel/wire.h"
#include "library/library.h"
#include "net/simulated.h"
#include "report/report.h"

enum { MOST_RANKS = 64 };

struct job {
    const ebb_model *model;
    const char *options;
    ebb_sim *sims[MOST_RANKS];
    struct long_key gvt[MOST_RANKS];
    struct trial trial;
};

static char last_settings[600];
static struct buffer last_report;

const char *trial_last_report(void)
{
    return buffer_text(&last_report);
}

const char *trial_last_settings(void)
{
    return last_settings;
}

static void check_packet(struct job *job, const struct pe *pe, const struct packet *packet)
{
    if (packet->kind == PACKET_COLLECTIVE)
        return;
    const unsigned char *end = packet->bytes + packet->size;
    for (const unsigned char *at = packet->bytes + sizeof(struct wire_header); at < end;) {
        struct wire_item item;
        at = wire_read(at, &item);
        if (item.anti)
            continue;
        job->trial.events_seen_in_flight++;
        EXPECT(!key_before(&pe->order, item.key, &pe->gvt.key),
               "GVT passed an event in flight, in %s", last_settings);
    }
}

static void check_packets(struct job *job, const struct pe *pe, const struct packet *packet)
{
    for (; packet; packet = packet->next)
        check_packet(job, pe, packet);
}

/* Looks, without disturbing it, at everything that `other` has yet to run or deliver. */
static void check_against(struct job *job, const struct pe *pe, const struct pe *other)
{
    for (int lane = 0; lane < DELAY_LANES; lane++) {
        check_packets(job, pe, simulated_in_flight(other->net->transport)->lanes[lane].first);
        check_packets(job, pe, other->net->delayed.lanes[lane].first);
    }
    check_packets(job, pe, other->net->events.first);
    for (const struct channel *c = other->channels.listed; c; c = c->next_listed)
        check_packets(job, pe, c->outgoing);
    struct key *sorted[] = {other->queue.late.first.key,
                            queue_run_left(&other->queue) ? other->queue.next->key : NULL};
    for (size_t i = 0; i < COUNT_OF(sorted); i++)
        EXPECT(!sorted[i] || event_of(sorted[i])->status != EVENT_PENDING ||
                   !key_before(&pe->order, sorted[i], &pe->gvt.key),
               "GVT passed a pending event, in %s", last_settings);
}

static void check_gvt(const struct run *run, void *context)
{
    struct job *job = context;
    const struct pe *pe = &run->pe;
    EXPECT(!key_before(&pe->order, &pe->gvt.key, &job->gvt[pe->net->rank].key),
           "GVT went back, in %s", last_settings);
    job->gvt[pe->net->rank] = pe->gvt;
    job->trial.most_memory = MAX(job->trial.most_memory, pe_memory(pe));
    /* Every rank gets the same GVT, so they take turns to check it. */
    if ((int)(run->rounds % (uint64_t)pe->net->ranks) == pe->net->rank)
        for (int rank = 0; rank < pe->net->ranks; rank++)
            if (job->sims[rank])
                check_against(job, pe, &job->sims[rank]->run.pe);
}

static ebb_sim *open_sim(const struct job *job, struct transport *transport)
{
    enum { MOST_WORDS = 32 };
    char storage[MOST_WORDS][200];
    const char *words[MOST_WORDS], *options = job->options;
    int count = 0;
    for (int used; count < MOST_WORDS && sscanf(options, "%190s%n", storage[count] + 2, &used) == 1;
         options += used) {
        words[count] = memset(storage[count], '-', 2);
        count++;
    }
    return library_open(job->model, count, words, transport);
}

static void take_figures(struct trial *trial, const struct report *report)
{
    const struct run *run = &report->sim->run;
    trial->stop = run->stop;
    trial->time = run_now(run);
    trial->rounds = run->rounds;
    trial->migrations = run->migrations;
    trial->digest = report->total.digest;
    trial->counts = report->total.counts;

    buffer_set(&last_report, report->sim->json.bytes, report->sim->json.size);
    const char *results = strstr(last_report.bytes, "\n  \"results\"");
    for (const char *c = results, *end = strstr(results + 1, "\n  \""); c < end; c++)
        trial->results = hash_pair(trial->results, (unsigned char)*c);
}

static void rank_main(struct transport *transport, void *context)
{
    struct job *job = context;
    ebb_sim *sim = open_sim(job, transport);
    library_set_up(sim);
    if (!sim->status) {
        job->sims[transport->rank] = sim;
        run_add_observer(&sim->run, (struct observer){check_gvt, job});
        publish_run(sim, AUDIENCE_PROGRAM);
        struct report report = report_gather(sim);
        if (report.ranks)
            take_figures(&job->trial, &report);
        report_destroy(&report);
        job->sims[transport->rank] = NULL;
    }
    EXPECT(!job->trial.status || !strncmp(job->trial.error, ebb_error(sim), 500),
           "the ranks disagree on the error, in %s", last_settings);
    job->trial.status = sim->status;
    snprintf(job->trial.error, sizeof job->trial.error, "%s", ebb_error(sim));
    ebb_destroy(sim);
}

struct trial trial_run(const ebb_model *model, int ranks, uint64_t seed, const char *options, ...)
{
    char text[500];
    va_list arguments;
    va_start(arguments, options);
    vsnprintf(text, sizeof text, options, arguments);
    va_end(arguments);
    snprintf(last_settings, sizeof last_settings, "%s on %d ranks, network seed %" PRIu64 ", %s",
             model->name, ranks, seed, text);

    struct job job = {.model = model, .options = text};
    simulated_run(ranks, seed, rank_main, &job);
    return job.trial;
}

const char *trial_random_knobs(uint64_t seed)
{
    static const char *const choices[][4] = {
        {"gvt=mattern", "gvt=mattern", "gvt=auto", "gvt=allreduce"},
        {"queue=tiered", "queue=tiered", "queue=tiered", "queue=splay"},
        {"batch=auto", "batch=1", "batch=7", "batch=100000"},
        {"gvt-interval=auto", "gvt-interval=1", "gvt-interval=5", "gvt-interval=100000"},
        {"nkp=auto", "nkp=1", "nkp=3", "nkp=100000"},
        {"window=auto", "window=auto", "window=inf", "window=1.5"},
        {"mapping=auto", "mapping=auto", "mapping=block", "mapping=round-robin"},
        {"", "", "chaos=1", "chaos=2"},
    };
    static char text[200];
    uint64_t dice = hash_word(seed);
    int length = snprintf(text, sizeof text, "sync=optimistic");
    for (size_t i = 0; i < COUNT_OF(choices); i++)
        length += snprintf(text + length, sizeof text - (size_t)length, " %s",
                           choices[i][hash_roll(&dice, 4)]);
    return text;
}
