#include "sim/settings.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

enum { MOST_THREADS = 1024 };

const ebb_option KERNEL_OPTIONS[] = {
    {"end", EBB_REAL, "1000", "events at or after this time do not run", .max = INFINITY},
    {"seed", EBB_INTEGER, "1", "of every random draw, and of the order of ties", .max = 9e18},
    {"output", EBB_OUTPUT_FILE, NULL, "where what the model prints goes, if not to standard output",
     .min = 0},
    {"warmup", EBB_REAL, "0", "tallies, histograms and levels count from this time", .min = 0},
    {"series", EBB_OUTPUT_FILE, NULL, "write each level's total over time here, as CSV", .min = 0},
    {"series-every", EBB_REAL, "1", "the simulated time between the rows of --series",
     .min = 1e-300},
    {"per-lp", EBB_OUTPUT_FILE, NULL, "write each LP's own tallies and levels here, as CSV",
     .min = 0},
    {"wall-time", EBB_SECONDS, NULL, "stop after this long, with a report", .max = INFINITY},
    {"memory", EBB_BYTES, "auto", "a cap on each rank's events, history and buffers",
     .min = 64 << 10},
    {"sync", EBB_CHOICE, "auto",
     "the scheduler; auto is sequential or optimistic, whichever is faster; check finds wrong "
     "handlers",
     .choices = "auto|sequential|conservative|optimistic|check|racer|hybrid"},
    {"threads", EBB_INTEGER, "auto",
     "threads in a racing rank; auto is its share of the host's cores", .min = 1,
     .max = MOST_THREADS},
    {"racing", EBB_TEXT, "auto",
     "the ranks that race under --sync=hybrid: all, none, or as in 0,2-3", .min = 0},
    {"synch", EBB_CHOICE, NULL, "ROSS's numbers for sequential, conservative and optimistic",
     .choices = "1|2|3"},
    {"gvt", EBB_CHOICE, "auto", "the optimistic scheduler's GVT algorithm",
     .choices = "auto|allreduce|mattern|waitfree"},
    {"batch", EBB_INTEGER, "auto", "events between polls of the network", .min = 1},
    {"gvt-interval", EBB_INTEGER, "auto", "batches between GVT rounds", .min = 1},
    {"nkp", EBB_INTEGER, "auto", "KPs on each rank; a KP's LPs roll back together", .min = 1},
    {"window", EBB_REAL, "auto", "how far above GVT events may run", .max = INFINITY},
    {"queue", EBB_CHOICE, "tiered", "the pending queue", .choices = "tiered|splay"},
    {"mapping", EBB_CHOICE, "auto",
     "how LPs, or the model's groups, go to ranks; auto is the model's own way, or else block",
     .choices = "auto|block|round-robin"},
    {"trace", EBB_TEXT, NULL, "print the committed events of these LPs: all, or as in 0,5,10-20",
     .min = 0},
    {"trace-from", EBB_REAL, "0", "trace from this time", .min = 0},
    {"trace-to", EBB_REAL, "inf", "trace up to this time", .max = INFINITY},
    {"chaos", EBB_INTEGER, NULL, "force rollbacks and delay messages at random, from this seed",
     .min = 0},
    {0},
};

/* In the order of the choices of --sync, after auto. */
static const struct scheduler *const SCHEDULERS[] = {&SCHEDULER_SEQUENTIAL, &SCHEDULER_CONSERVATIVE,
                                                     &SCHEDULER_OPTIMISTIC, &SCHEDULER_CHECK,
                                                     &SCHEDULER_RACER,      &SCHEDULER_HYBRID};

static bool choose_scheduler(struct settings *settings, const struct options *options, int ranks,
                             struct buffer *error)
{
    const struct option_value *sync = options_find(options, "sync");
    const struct option_value *synch = options_find(options, "synch");
    const int64_t choice = synch->text ? synch->integer + 1 : sync->integer;
    if (sync->integer && sync->integer != choice) {
        buffer_printf(error, "--sync=%s and --synch=%s disagree; give only one", sync->text,
                      synch->text);
        return false;
    }
    const bool alone = ranks == 1 && !settings->chaos;
    settings->scheduler = choice  ? SCHEDULERS[choice - 1]
                          : alone ? &SCHEDULER_SEQUENTIAL
                                  : &SCHEDULER_OPTIMISTIC;
    if (settings->scheduler != &SCHEDULER_SEQUENTIAL || alone)
        return true;
    if (ranks > 1)
        buffer_printf(error, "--sync=%s runs on one rank, not on %d; leave --sync out to use all",
                      settings->scheduler->name, ranks);
    else
        buffer_printf(error, "--chaos has nothing to disturb under --sync=%s; leave --sync out",
                      settings->scheduler->name);
    return false;
}

static const struct gvt_algorithm *choose_gvt(const struct options *options, int ranks)
{
    /* In the order of the choices of --gvt. */
    static const struct gvt_algorithm *const algorithms[] = {&GVT_WAITFREE, &GVT_ALLREDUCE,
                                                             &GVT_MATTERN, &GVT_WAITFREE};
    const struct gvt_algorithm *chosen = algorithms[options_find(options, "gvt")->integer];
    /* A rank on its own has nobody to share memory with. */
    return chosen == &GVT_WAITFREE && ranks == 1 ? &GVT_MATTERN : chosen;
}

static size_t choose_threads(const struct options *options, const struct net *net)
{
    const struct option_value *threads = options_find(options, "threads");
    const size_t share =
        MIN(host_cores_in_quota() / (size_t)net->ranks_on_host, host_cores_allowed());
    return threads->text ? (size_t)threads->integer : CLAMP(share, 1, MOST_THREADS);
}

static bool choose_split(struct settings *settings, const char *racing, const struct net *net,
                         struct buffer *error)
{
    if (!racing || !strcasecmp(racing, "auto"))
        return true;
    struct ranges ranks = {0};
    const bool valid = (!strcasecmp(racing, "none") || ranges_parse(&ranks, racing)) &&
                       ranges_start_below(&ranks, (uint64_t)net->ranks);
    if (settings->scheduler == &SCHEDULER_HYBRID)
        settings->split =
            ranges_contain(&ranks, (uint64_t)net->rank) ? SPLIT_RACER : SPLIT_TIME_WARP;
    free(ranks.all);
    if (!valid)
        buffer_printf(error,
                      "--racing takes auto, all, none, or ranks from 0 to %d as in 0,2-3, not '%s'",
                      net->ranks - 1, racing);
    return valid;
}

static struct measuring read_measuring(const struct options *options)
{
    const bool series = options_find(options, "series")->text;
    return (struct measuring){options_find(options, "warmup")->real,
                              series ? options_find(options, "series-every")->real : 0,
                              options_find(options, "per-lp")->text};
}

static bool is_all_auto(const struct options *options)
{
    static const char *const names[] = {"sync", "synch",  "gvt",     "batch",  "gvt-interval",
                                        "nkp",  "window", "mapping", "balance"};
    for (size_t i = 0; i < COUNT_OF(names); i++) {
        const char *text = options_find(options, names[i])->text;
        if (text && strcmp(text, "auto") != 0)
            return false;
    }
    return true;
}

bool settings_read(struct settings *settings, const struct options *options, const struct net *net,
                   struct buffer *error)
{
    const struct option_value *window = options_find(options, "window");
    const struct option_value *wall_time = options_find(options, "wall-time");
    const struct option_value *chaos = options_find(options, "chaos");
    *settings = (struct settings){
        .gvt = choose_gvt(options, net->ranks),
        .knobs = {.batch = (size_t)options_find(options, "batch")->integer,
                  .interval = (size_t)options_find(options, "gvt-interval")->integer,
                  .kps = (size_t)options_find(options, "nkp")->integer,
                  .window = window->text ? window->real : -1},
        .threads = choose_threads(options, net),
        .threads_given = options_find(options, "threads")->text,
        .is_all_auto = is_all_auto(options),
        .tiered_queue = !strcmp(options_find(options, "queue")->text, "tiered"),
        .mapping = options_find(options, "mapping")->integer,
        .end = options_find(options, "end")->real,
        .seed = (uint64_t)options_find(options, "seed")->integer,
        .memory = (size_t)options_find(options, "memory")->integer,
        .deadline = wall_time->text ? host_seconds() + wall_time->real : INFINITY,
        .trace = {options_find(options, "trace")->text, options_find(options, "trace-from")->real,
                  options_find(options, "trace-to")->real},
        .measuring = read_measuring(options),
        .chaos = chaos->text,
        .chaos_seed = (uint64_t)chaos->integer,
    };
    return choose_scheduler(settings, options, net->ranks, error) &&
           choose_split(settings, options_find(options, "racing")->text, net, error);
}
