/* Runs PHOLD on thousands of simulated ranks, and prints what a rank costs in memory and messages.
 * Usage: scale RANKS RANKS-A-HOST [OPTION...]. `make scale` prints the table in the docs. */
#include "driver/driver.h"
#include "report/report.h"
#include "report/write.h"
#include "support/simulated_net.h"

#include <inttypes.h>
#include <stdlib.h>

extern const ebb_model built_in_phold;

struct job {
    int count;
    const char *const *options;
    struct traffic traffic;
    uint64_t digest, rounds, partners;
    struct pe_counts counts;
};

/* Only what is sent from the first round to the last counts, not the setup or the report. */
struct watch {
    struct traffic at_first, at_last;
    uint64_t rounds;
};

static void on_round(struct run *run, void *context)
{
    struct watch *watch = context;
    watch->at_last = run->pe.net->traffic;
    if (!watch->rounds)
        watch->at_first = watch->at_last;
    watch->rounds = run->rounds;
}

static void rank_main(struct transport *transport, void *context)
{
    struct job *job = context;
    ebb_sim *sim = driver_open_together(&built_in_phold, job->count, job->options, transport);
    driver_set_up_together(sim);
    struct watch watch = {0};
    if (!sim->status)
        run_add_observer(&sim->run, (struct observer){on_round, &watch});
    driver_run_together(sim, AUDIENCE_PROGRAM);
    if (sim->status) {
        fprintf(stderr, "scale: %s\n", ebb_error(sim));
        exit(1);
    }
    for (int kind = 0; kind < PACKET_KINDS; kind++) {
        const struct traffic before =
            kind == PACKET_COLLECTIVE ? watch.at_first : (struct traffic){0};
        job->traffic.within_host[kind] +=
            watch.at_last.within_host[kind] - before.within_host[kind];
        job->traffic.between_hosts[kind] +=
            watch.at_last.between_hosts[kind] - before.between_hosts[kind];
    }
    const struct pe *pe = &sim->run.pe;
    job->digest += pe_digest(pe);
    job->rounds = watch.rounds;
    job->partners += pe->channels.by_rank.count;
    job->counts.committed += pe->counts.committed;
    job->counts.remote += pe->counts.remote;
    job->counts.rolled_back += pe->counts.rolled_back;
    ebb_destroy(sim);
}

static double messages_with_events(const uint64_t *counts)
{
    return (double)(counts[PACKET_EVEN_EVENTS] + counts[PACKET_ODD_EVENTS] + counts[PACKET_BUNDLE]);
}

int main(int argc, char **argv)
{
    const int ranks = argc > 2 ? (int)strtol(argv[1], NULL, 10) : 0;
    const int ranks_a_host = argc > 2 ? (int)strtol(argv[2], NULL, 10) : 0;
    if (ranks < 2 || ranks_a_host < 1) {
        fprintf(stderr, "usage: scale RANKS RANKS-A-HOST [OPTION...]\n");
        return 2;
    }
    struct job job = {argc - 3, (const char *const *)argv + 3, .digest = 0}, sequential = job;
    const size_t before = host_peak_memory();
    simulated_run_on_hosts(ranks, ranks_a_host, 1, rank_main, &job);
    const double memory = (double)(host_peak_memory() - before) / ranks;
    simulated_run(1, 1, rank_main, &sequential);

    const double committed = (double)job.counts.committed;
    const double rounds = (double)MAX(job.rounds, 2) - 1;
    printf(
        "%5d ranks, %2d a host: digest %s, efficiency %.2f, %4.0f KiB and %4.0f partners a rank\n"
        "      messages between hosts: %.1f a round, %.4f an event; within: %.1f a round, %.4f an "
        "event\n",
        ranks, ranks_a_host, job.digest == sequential.digest ? "equal" : "DIFFERENT",
        report_efficiency(&job.counts), memory / 1024, (double)job.partners / ranks,
        (double)job.traffic.between_hosts[PACKET_COLLECTIVE] / rounds,
        messages_with_events(job.traffic.between_hosts) / committed,
        (double)job.traffic.within_host[PACKET_COLLECTIVE] / rounds,
        messages_with_events(job.traffic.within_host) / committed);
    return job.digest != sequential.digest;
}
