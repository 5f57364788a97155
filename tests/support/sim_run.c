#include "support/sim_run.h"

#include "base/memory.h"
#include "driver/driver.h"
#include "kernel/wire.h"
#include "report/report.h"
#include "support/simulated_net.h"

struct job {
    const ebb_model *model;
    const char *options;
    ebb_sim **sims;
    struct long_key *gvt;
    uint64_t checked_round;
    struct sim_result result;
};

static char last_settings[600];
static struct buffer last_report;

const char *sim_run_last_report(void)
{
    return buffer_text(&last_report);
}

const char *sim_run_last_settings(void)
{
    return last_settings;
}

static void check_packet(struct job *job, const struct pe *pe, const struct packet *packet)
{
    if (packet->kind >= PACKET_COLLECTIVE)
        return;
    const unsigned char *end = packet->bytes + packet->size;
    for (const unsigned char *at = packet->bytes + sizeof(struct wire_header); at < end;) {
        struct wire_item item;
        at = wire_read(at, &item);
        if (item.anti)
            continue;
        job->result.events_seen_in_flight++;
        EXPECT(!key_before(&pe->order, item.key, &pe->gvt.key),
               "GVT passed an event in flight, in %s", last_settings);
    }
}

static void check_packets(struct job *job, const struct pe *pe, const struct packet *packet)
{
    for (; packet; packet = packet->next) {
        size_t cursor = 0;
        if (packet->kind != PACKET_BUNDLE)
            check_packet(job, pe, packet);
        else
            for (struct packet *part; (part = bundle_next(packet, &cursor)); free(part))
                check_packet(job, pe, part);
    }
}

/* Looks, without disturbing it, at everything that `other` has yet to run or deliver. */
static void check_against(struct job *job, const struct pe *pe, const struct pe *other)
{
    for (int lane = 0; lane < DELAY_LANES; lane++) {
        check_packets(job, pe, simulated_in_flight(other->net->transport)->lanes[lane].first);
        check_packets(job, pe, other->net->delayed.lanes[lane].first);
    }
    check_packets(job, pe, other->net->events.first);
    size_t cursor = 0;
    for (const struct channel *channel; (channel = map_next(&other->channels.by_rank, &cursor));) {
        check_packets(job, pe, channel->outgoing);
        check_packets(job, pe, channel->early.first);
        job->result.packets_seen_early += channel->early.first != NULL;
    }
    struct key *sorted[] = {other->queue.late.first.key,
                            queue_run_left(&other->queue) ? other->queue.next->key : NULL};
    for (size_t i = 0; i < COUNT_OF(sorted); i++)
        EXPECT(!sorted[i] || event_of(sorted[i])->status != EVENT_PENDING ||
                   !key_before(&pe->order, sorted[i], &pe->gvt.key),
               "GVT passed a pending event, in %s", last_settings);
}

static void check_gvt(struct run *run, void *context)
{
    struct job *job = context;
    const struct pe *pe = &run->pe;
    EXPECT(!key_before(&pe->order, &pe->gvt.key, &job->gvt[pe->net->rank].key),
           "GVT went back, in %s", last_settings);
    job->gvt[pe->net->rank] = pe->gvt;
    EXPECT(pe->mapping.placement.at_work == pe->net->ranks || strstr(job->options, "sync=auto"),
           "a test of a parallel run has folded, in %s", last_settings);
    job->result.most_memory = MAX(job->result.most_memory, pe_memory(pe));
    job->result.rounds_missed += run->gvt.rounds_missed;
    /* Every rank gets the same GVT, so the first to hear of it checks it. */
    if (run->rounds <= job->checked_round)
        return;
    job->checked_round = run->rounds;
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
    return driver_open_together(job->model, count, words, transport);
}

static void take_figures(struct sim_result *result, const struct report *report)
{
    const struct run *run = &report->sim->run;
    result->stop = run->stop;
    result->time = run_now(run);
    result->rounds = run->rounds;
    result->migrations = run->migrations;
    result->digest = report->total.digest;
    result->counts = report->total.counts;

    buffer_set(&last_report, ebb_report(report->sim), strlen(ebb_report(report->sim)));
    const char *results = strstr(last_report.bytes, "\n  \"results\"");
    for (const char *c = results, *end = strstr(results + 1, "\n  \""); c < end; c++)
        result->results = hash_pair(result->results, (unsigned char)*c);
}

static void rank_main(struct transport *transport, void *context)
{
    struct job *job = context;
    ebb_sim *sim = open_sim(job, transport);
    driver_set_up_together(sim);
    if (!sim->status) {
        job->sims[transport->rank] = sim;
        run_add_observer(&sim->run, (struct observer){check_gvt, job});
        driver_run_together(sim, AUDIENCE_PROGRAM);
        struct report report = report_gather_together(sim);
        if (report.ranks)
            take_figures(&job->result, &report);
        report_destroy(&report);
        if (transport->rank)
            job->result.longest_report = MAX(job->result.longest_report, strlen(ebb_report(sim)));
        job->sims[transport->rank] = NULL;
        for (int kind = 0; kind < PACKET_COLLECTIVE; kind++)
            job->result.messages_between_hosts += sim->net->traffic.between_hosts[kind];
    }
    EXPECT(!job->result.status || !strncmp(job->result.error, ebb_error(sim), 500),
           "the ranks disagree on the error, in %s", last_settings);
    job->result.status = sim->status;
    snprintf(job->result.error, sizeof job->result.error, "%s", ebb_error(sim));
    ebb_destroy(sim);
}

/* With no `ranks_a_host`, the seed picks the hosts. */
static VPRINTF_LIKE(5) struct sim_result
    run_job(const ebb_model *model, int ranks, int ranks_a_host, uint64_t seed, const char *options,
            va_list arguments)
{
    char text[500];
    const int length = vsnprintf(text, sizeof text, options, arguments);
    if (ranks > 1 && !strstr(text, "sync"))
        snprintf(text + length, sizeof text - (size_t)length, " sync=optimistic");
    snprintf(last_settings, sizeof last_settings, "%s on %d ranks, network seed %" PRIu64 ", %s",
             model->name, ranks, seed, text);

    struct job job = {.model = model, .options = text};
    job.sims = must_allocate_zeroed((size_t)ranks, sizeof(ebb_sim *));
    job.gvt = must_allocate_zeroed((size_t)ranks, sizeof *job.gvt);
    if (ranks_a_host)
        simulated_run_on_hosts(ranks, ranks_a_host, seed, rank_main, &job);
    else
        simulated_run(ranks, seed, rank_main, &job);
    free(job.sims);
    free(job.gvt);
    return job.result;
}

struct sim_result sim_run(const ebb_model *model, int ranks, uint64_t seed, const char *options,
                          ...)
{
    va_list arguments;
    va_start(arguments, options);
    const struct sim_result result = run_job(model, ranks, 0, seed, options, arguments);
    va_end(arguments);
    return result;
}

struct sim_result sim_run_on_hosts(const ebb_model *model, int ranks, int ranks_a_host,
                                   const char *options, ...)
{
    va_list arguments;
    va_start(arguments, options);
    const struct sim_result result = run_job(model, ranks, ranks_a_host, 1, options, arguments);
    va_end(arguments);
    return result;
}

const char *sim_run_random_knobs(uint64_t seed)
{
    static const char *const choices[][4] = {
        {"gvt=mattern", "gvt=waitfree", "gvt=auto", "gvt=allreduce"},
        {"queue=tiered", "queue=tiered", "queue=tiered", "queue=splay"},
        {"batch=auto", "batch=1", "batch=7", "batch=100000"},
        {"gvt-interval=auto", "gvt-interval=1", "gvt-interval=5", "gvt-interval=100000"},
        {"nkp=auto", "nkp=1", "nkp=3", "nkp=100000"},
        {"window=auto", "window=auto", "window=inf", "window=1.5"},
        {"mapping=auto", "mapping=auto", "mapping=block", "mapping=round-robin"},
        {"", "", "chaos=1", "chaos=2"},
    };
    static char text[200];
    uint64_t rng = hash_word(seed);
    int length = snprintf(text, sizeof text, "sync=optimistic");
    for (size_t i = 0; i < COUNT_OF(choices); i++)
        length += snprintf(text + length, sizeof text - (size_t)length, " %s",
                           choices[i][hash_roll(&rng, 4)]);
    return text;
}
