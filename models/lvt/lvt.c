/* The profile of local virtual times in an optimistic simulation (Ziganurova and Shchur, 2019).
 * A step updates its processes one after another, so one LP holds a whole run, and an event is a
 * step of it. The runs are independent, and spread over the ranks. */
#include "../common/small_world.h"

#include <math.h>
#include <stdlib.h>

enum { USUAL_STEPS = 2000 };

struct lvt {
    size_t processes, added_links;
    double rollback_length;
    int64_t warmup;
    double scratch[]; /* for the report: a number for each run */
};

/* An LP's state: the processes, and after them the neighbours of each in turn. */
struct profile {
    int64_t steps;
    double height, height_at_warmup; /* means of the local times */
    double width2_sum;               /* over the steps after the warm-up */
    struct process {
        int64_t time;
        uint32_t first_neighbour, neighbours;
    } processes[];
};

static const ebb_option options[] = {
    {"lps", EBB_INTEGER, "1000", "processes in the ring of each run", .min = 3, .max = 1e7},
    {"p", EBB_REAL, "0", "links added to the ring, for each process", .max = 10},
    {"q", EBB_REAL, "0.5", "the growth rate: 1 / (1 + the mean length of a rollback)", .min = 0.001,
     .max = 1},
    {"runs", EBB_INTEGER, "12", "independent runs to average over", .min = 1, .max = 1e6},
    {"warmup", EBB_INTEGER, "1000", "steps before measuring starts; --end counts all steps",
     .min = 0},
    {0},
};

static uint32_t *neighbours_of(struct profile *profile, const struct lvt *lvt)
{
    return (uint32_t *)(profile->processes + lvt->processes);
}

static void init(ebb_lp *lp, void *state)
{
    const struct lvt *lvt = ebb_shared(lp);
    struct profile *profile = state;
    struct small_world world;
    if (!small_world_build(&world, lp, lvt->processes, (double)lvt->added_links)) {
        ebb_fail(lp, "out of memory for the added links; lower --p or --lps");
        return;
    }
    uint32_t *neighbours = neighbours_of(profile, lvt), used = 0;
    for (size_t i = 0; i < lvt->processes; i++) {
        size_t added;
        const struct link *links = small_world_links(&world, i, &added);
        profile->processes[i] = (struct process){0, used, 2 + (uint32_t)added};
        neighbours[used++] = (uint32_t)((i + 1) % lvt->processes);
        neighbours[used++] = (uint32_t)((i + lvt->processes - 1) % lvt->processes);
        for (size_t link = 0; link < added; link++)
            neighbours[used++] = (uint32_t)links[link].to;
    }
    free(world.links);
    ebb_send(lp, ebb_self(lp), 0, NULL, 0);
}

static void roll_back(ebb_lp *lp, struct profile *profile, const struct lvt *lvt)
{
    const uint32_t *neighbours = neighbours_of(profile, lvt);
    for (uint64_t left = ebb_poisson(lp, lvt->rollback_length) * lvt->processes; left; left--) {
        struct process *process = &profile->processes[ebb_below(lp, lvt->processes)];
        const uint32_t other =
            neighbours[process->first_neighbour + ebb_below(lp, process->neighbours)];
        const int64_t other_time = profile->processes[other].time;
        process->time = other_time < process->time ? other_time : process->time;
    }
}

static void measure(struct profile *profile, const struct lvt *lvt)
{
    int64_t sum = 0;
    for (size_t i = 0; i < lvt->processes; i++)
        sum += profile->processes[i].time;
    profile->height = (double)sum / (double)lvt->processes;
    if (++profile->steps <= lvt->warmup) {
        profile->height_at_warmup = profile->height;
        return;
    }
    double squares = 0;
    for (size_t i = 0; i < lvt->processes; i++) {
        const double lead = (double)profile->processes[i].time - profile->height;
        squares += lead * lead;
    }
    profile->width2_sum += squares / (double)lvt->processes;
}

static void step(ebb_lp *lp, void *state, void *message)
{
    (void)message;
    const struct lvt *lvt = ebb_shared(lp);
    struct profile *profile = state;
    for (size_t i = 0; i < lvt->processes; i++)
        profile->processes[i].time += (int64_t)ebb_poisson(lp, 1);
    roll_back(lp, profile, lvt);
    measure(profile, lvt);
    ebb_send(lp, ebb_self(lp), 1, NULL, 0);
}

static void setup(ebb_sim *sim)
{
    const double processes = (double)ebb_integer(sim, "lps");
    const double links = round(ebb_real(sim, "p") * processes);
    const double most_links = floor(processes * (processes - 3) / 4);
    if (links > most_links) {
        ebb_refuse(sim, "--p=%s adds %.0f links, and a ring of --lps=%s has room for %.0f",
                   ebb_text(sim, "p"), links, ebb_text(sim, "lps"), most_links);
        return;
    }
    const ebb_id runs = (ebb_id)ebb_integer(sim, "runs");
    struct lvt *lvt = ebb_share(sim, sizeof *lvt + runs * sizeof *lvt->scratch);
    *lvt = (struct lvt){
        .processes = (size_t)processes,
        .added_links = (size_t)links,
        .rollback_length = 1 / ebb_real(sim, "q") - 1,
        .warmup = ebb_integer(sim, "warmup"),
    };
    ebb_set_default_end(sim, fmax(USUAL_STEPS, 2 * (double)lvt->warmup));
    const ebb_lp_type type = {
        .name = "run",
        .state_size = sizeof(struct profile) + lvt->processes * sizeof(struct process) +
                      2 * (lvt->processes + lvt->added_links) * sizeof(uint32_t),
        .init = init,
        .forward = step,
        .flat = true,
    };
    ebb_add_lps(sim, &type, runs);
    /* No run sends to another, so every step is safe and none needs its state saved. */
    ebb_set_lookahead(sim, 1e300);
}

/* One figure of each of this rank's runs. */
struct sample {
    double (*total_of)(const struct profile *profile); /* over the measured steps */
    double *values;
    size_t count;
};

static void add_to_sample(ebb_lp *lp, void *state, void *context)
{
    const struct lvt *lvt = ebb_shared(lp);
    const struct profile *profile = state;
    struct sample *sample = context;
    if (profile->steps > lvt->warmup)
        sample->values[sample->count++] =
            sample->total_of(profile) / (double)(profile->steps - lvt->warmup);
}

static double growth_of(const struct profile *profile)
{
    return profile->height - profile->height_at_warmup;
}

static double width2_of(const struct profile *profile)
{
    return profile->width2_sum;
}

/* The mean over the runs, and its standard error. False if no run got past the warm-up. */
static bool report_mean(ebb_sim *sim, struct sample sample, const char *name,
                        const char *error_name)
{
    ebb_visit(sim, add_to_sample, &sample);
    int64_t runs = (int64_t)sample.count;
    ebb_sum_integers(sim, &runs, 1);
    if (!runs)
        return false;
    const double mean = ebb_sum(sim, sample.values, sample.count) / (double)runs;
    for (size_t i = 0; i < sample.count; i++)
        sample.values[i] = (sample.values[i] - mean) * (sample.values[i] - mean);
    const double squares = ebb_sum(sim, sample.values, sample.count);
    ebb_figure(sim, name, mean);
    if (runs > 1)
        ebb_figure(sim, error_name, sqrt(squares / (double)(runs - 1) / (double)runs));
    return true;
}

static void report(ebb_sim *sim, void *shared)
{
    struct lvt *lvt = shared;
    if (report_mean(sim, (struct sample){growth_of, lvt->scratch, 0}, "speed", "speed_error"))
        report_mean(sim, (struct sample){width2_of, lvt->scratch, 0}, "width2", "width2_error");
    else
        ebb_printf(ebb_stand_in(sim), "lvt: nothing was measured, since the run ended within the "
                                      "warm-up; raise --end or lower --warmup\n");
}

EBB_MODEL(.name = "lvt", .summary = "The growth of a profile of local virtual times",
          .options = options, .end = USUAL_STEPS, .setup = setup, .report = report);
