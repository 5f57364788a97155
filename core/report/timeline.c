#include "report/timeline.h"

#include "base/format.h"
#include "base/memory.h"
#include "report/time_spent.h"

#include <inttypes.h>
#include <math.h>
#include <stdlib.h>

/* The samples of each rank. There are fewer of them where the ranks would have too many rows. */
enum { MOST_SAMPLES = 1024, FEWEST_SAMPLES = 16, MOST_ROWS = 1 << 17 };

struct timeline_sample {
    uint64_t round;
    bool asleep; /* then GVT is known only from another rank */
    double gvt, lvt, window;
    uint64_t batch, interval, executed, pending, memory;
    struct pe_counts counts;
    struct stopwatch watch;
    double tick; /* in seconds; known only at the end */
};

void timeline_init(struct timeline *timeline, struct run *run)
{
    const int pairs = CLAMP(MOST_ROWS / run->pe.net->ranks, FEWEST_SAMPLES, MOST_SAMPLES) / 2;
    *timeline = (struct timeline){.run = run, .capacity = 2 * (size_t)pairs, .stride = 1};
    timeline->samples = must_allocate(timeline->capacity * sizeof *timeline->samples);
}

void timeline_destroy(struct timeline *timeline)
{
    free(timeline->samples);
}

static struct timeline_sample take_sample(struct run *run)
{
    struct pe *pe = &run->pe;
    const struct event *next = pe_next_event(pe);
    const bool tuned = run->settings.scheduler->speculates;
    return (struct timeline_sample){
        .round = run->rounds,
        .gvt = pe->gvt.key.time,
        .lvt = next ? next->key.time : NAN,
        .window = tuned ? run->tuner.window : NAN,
        .batch = tuned ? run->tuner.batch : 0,
        .interval = tuned ? run->tuner.interval : 0,
        .executed = pe_executed(pe),
        .pending = queue_count(&pe->queue) - pe->dead,
        .memory = pe_memory(pe),
        .counts = pe->counts,
        .watch = pe->stopwatch,
    };
}

static void keep(struct timeline *timeline, struct timeline_sample sample)
{
    timeline->samples[timeline->count++] = sample;
    if (timeline->count < timeline->capacity)
        return;
    timeline->count /= 2;
    timeline->stride *= 2;
    for (size_t i = 0; i < timeline->count; i++)
        timeline->samples[i] = timeline->samples[2 * i + 1];
}

/* Rounds that the rank slept through are taken to have lasted equally long. */
static void fill_in_sleep(struct timeline *timeline, struct timeline_sample sample)
{
    const struct run *run = timeline->run;
    const uint64_t last_seen = run->rounds - run->gvt.rounds_missed - 1;
    sample.asleep = true;
    sample.round = last_seen;
    while ((sample.round = round_up(sample.round + 1, timeline->stride)) < run->rounds) {
        const double share = (double)(sample.round - last_seen) / (double)(run->rounds - last_seen);
        for (int i = 0; i < ACTIVITIES; i++) {
            const uint64_t before = timeline->last_watch.ticks[i];
            sample.watch.ticks[i] =
                before + (uint64_t)(share * (double)(run->pe.stopwatch.ticks[i] - before));
        }
        keep(timeline, sample);
    }
}

void timeline_on_round(struct run *run, void *context)
{
    struct timeline *timeline = context;
    if (run->gvt.rounds_missed)
        fill_in_sleep(timeline, take_sample(timeline->run));
    if (!(run->rounds & (timeline->stride - 1)))
        keep(timeline, take_sample(timeline->run));
    timeline->last_watch = run->pe.stopwatch;
}

/* The last sample is the end of the run, so its figures are those of the report. */
static void add_last_sample(struct timeline *timeline, double seconds)
{
    struct run *run = timeline->run;
    if (timeline->count && timeline->samples[timeline->count - 1].round == run->rounds)
        timeline->count--;
    timeline->samples[timeline->count] = take_sample(run);
    timeline->samples[timeline->count++].gvt = run_now(run);
    for (size_t i = 0; i < timeline->count; i++)
        timeline->samples[i].tick = seconds_a_tick(&run->pe, seconds);
}

static void write_real(double value, struct buffer *out)
{
    buffer_printf(out, ",%s", isnan(value) ? "" : format_real(value).text);
}

static void write_row(const struct timeline_sample *sample, int rank, struct buffer *out)
{
    buffer_printf(out, "%" PRIu64 ",%d,%.6f", sample->round, rank,
                  (double)stopwatch_total(&sample->watch) * sample->tick);
    write_real(sample->gvt, out);
    write_real(sample->lvt, out);
    write_real(sample->window, out);
    if (sample->batch)
        buffer_printf(out, ",%" PRIu64 ",%" PRIu64, sample->batch, sample->interval);
    else
        buffer_printf(out, ",,");
    const struct pe_counts *counts = &sample->counts;
    const uint64_t figures[] = {counts->committed, sample->executed,  counts->rolled_back,
                                counts->remote,    counts->rollbacks, counts->anti_messages,
                                sample->pending,   sample->memory};
    for (size_t i = 0; i < COUNT_OF(figures); i++)
        buffer_printf(out, ",%" PRIu64, figures[i]);
    for (int i = 0; i < ACTIVITIES; i++)
        buffer_printf(out, ",%.6f", (double)sample->watch.ticks[i] * sample->tick);
    buffer_printf(out, "\n");
}

static void write_table(struct timeline_sample *samples, size_t each, int ranks, struct buffer *out)
{
    buffer_printf(out, "round,rank,seconds,gvt,lvt,window,batch,gvt_interval,committed,executed,"
                       "rolled_back,remote,rollbacks,anti_messages,pending,memory_bytes");
    for (int i = 0; i < ACTIVITIES; i++)
        buffer_printf(out, ",%s_seconds", ACTIVITY_NAMES[i]);
    buffer_printf(out, "\n");
    for (size_t i = 0; i < each; i++) {
        size_t awake = i;
        while (samples[awake].asleep && awake + each < (size_t)ranks * each)
            awake += each;
        for (int rank = 0; rank < ranks; rank++) {
            struct timeline_sample *sample = &samples[(size_t)rank * each + i];
            sample->gvt = samples[awake].gvt;
            write_row(sample, rank, out);
        }
    }
}

void timeline_as_csv_together(struct timeline *timeline, double seconds, struct buffer *out)
{
    struct net *net = timeline->run->pe.net;
    add_last_sample(timeline, seconds);
    struct buffer all = {0};
    buffer_set(&all, timeline->samples, timeline->count * sizeof *timeline->samples);
    collective_gather(net, &all);
    if (net->rank == 0)
        write_table((struct timeline_sample *)all.bytes, timeline->count, net->ranks, out);
    buffer_destroy(&all);
}
