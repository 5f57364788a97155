/* A line on why a run was slow, if one cause stands out, and on what to try. */
#include "report/ranks_at_work.h"
#include "report/report.h"

enum cause { ROLLBACKS, WAITING, NETWORK, GVT, COMMIT, PAUSES, CAUSES };

/* A cause dominates if it is the largest and takes this share of all ranks' time. */
static const double DOMINANT_SHARE = 0.3;
/* The busiest rank is the trouble if it does this many times the mean of committed work. */
static const double OVERLOAD = 1.3;
/* In a shorter run, starting and ending is most of what there is to see. */
static const double LEAST_SECONDS = 0.02;

static const char *remedy_for_waiting(const struct report *report)
{
    const struct settings *settings = &report->sim->run.settings;
    const double *seconds = report->total.spent.other;
    if (seconds[ACTIVITY_IDLE] > seconds[ACTIVITY_THROTTLED])
        return "ranks ran out of events; use fewer ranks, or a larger model";
    if (!settings->scheduler->speculates)
        return "one lookahead holds too few events; raise it, or leave --sync out";
    if (settings->knobs.window >= 0)
        return "--window held ranks back; widen it, or leave it out";
    if (settings->memory)
        return "ranks could not run far ahead; raise --memory, or use fewer ranks";
    return "ranks could not run far ahead; give the model more lookahead, or use fewer ranks";
}

static const char *remedy_for(enum cause cause, const struct report *report)
{
    const struct settings *settings = &report->sim->run.settings;
    const struct knobs *knobs = &settings->knobs;
    const bool speculates = settings->scheduler->speculates;
    switch (cause) {
    case ROLLBACKS:
        return knobs->batch || knobs->kps || knobs->window >= 0
                   ? "leave --batch, --nkp and --window to the tuner"
                   : "keep LPs that talk on one rank, or add lookahead; --blame names the LPs";
    case WAITING:
        return remedy_for_waiting(report);
    case NETWORK:
        return speculates && knobs->batch ? "raise --batch, or leave it out"
                                          : "keep LPs that talk on one rank, or use fewer ranks";
    case GVT:
        if (speculates && settings->gvt == &GVT_ALLREDUCE)
            return "allreduce stops every rank for each round; leave --gvt out";
        return speculates && knobs->interval
                   ? "raise --gvt-interval, or leave it out"
                   : "there are few events to a round; add lookahead, or use fewer ranks";
    case COMMIT:
        return "print less, or do less in commit handlers";
    default:
        return "pause less often, or do less in each pause";
    }
}

static int busiest_rank(const struct report *report)
{
    int busiest = 0;
    for (int rank = 1; rank < report->sim->net->ranks; rank++)
        if (report->ranks[rank].spent.committed_work > report->ranks[busiest].spent.committed_work)
            busiest = rank;
    return busiest;
}

/* Ranks beyond the cores cost nothing while they sleep. */
static bool is_short_of_cores(const struct report *report)
{
    const struct net *net = report->sim->net;
    const double rounds = (double)MAX(report->sim->run.gvt.rounds_seen, 1) * net->ranks;
    const double awake = 1 - (double)report->total.rounds_missed / rounds;
    return awake * net->ranks_on_host >= report->cores + 1;
}

/* The waiting of ranks that had no core or no LPs, and slept, is no loss. */
static double seconds_spared(const struct report *report)
{
    const struct net *net = report->sim->net;
    double used = ranks_at_work(&report->sim->run) / net->ranks;
    if (!is_short_of_cores(report))
        used = MIN(used, (double)report->cores / net->ranks_on_host);
    const struct time_spent *spent = &report->total.spent;
    return MIN(time_spent_in_all(spent) * (1 - used),
               spent->other[ACTIVITY_THROTTLED] + spent->other[ACTIVITY_IDLE]);
}

/* Too few cores and an uneven load show as other causes, so they are looked for first. */
static void explain(enum cause cause, const struct report *report, struct buffer *out)
{
    const struct net *net = report->sim->net;
    const int busiest = busiest_rank(report);
    const double most = report->ranks[busiest].spent.committed_work;
    const double all = report->total.spent.committed_work;
    if (is_short_of_cores(report))
        buffer_printf(out, "%d ranks share %d core%s; use fewer ranks", net->ranks_on_host,
                      report->cores, report->cores == 1 ? "" : "s");
    else if (cause <= WAITING && most > OVERLOAD * all / ranks_at_work(&report->sim->run))
        buffer_printf(out, "rank %d did %.0f%% of the work; spread the busy LPs (see --mapping)",
                      busiest, 100 * most / all);
    else
        buffer_printf(out, "%s", remedy_for(cause, report));
}

void report_advise(const struct report *report, struct buffer *out)
{
    static const char *const names[] = {"rollbacks",  "waiting",    "the network",
                                        "GVT rounds", "committing", "pauses"};
    const ebb_sim *sim = report->sim;
    /* Chaos and check mode waste time on purpose. */
    if (sim->status || sim->seconds < LEAST_SECONDS || sim->run.settings.chaos ||
        sim->run.settings.scheduler == &SCHEDULER_CHECK)
        return;
    const struct time_spent *spent = &report->total.spent;
    const double spared = seconds_spared(report);
    const double seconds[CAUSES] = {
        [ROLLBACKS] = spent->wasted_work + spent->other[ACTIVITY_ROLLBACK],
        [WAITING] = spent->other[ACTIVITY_THROTTLED] + spent->other[ACTIVITY_IDLE] - spared,
        [NETWORK] = spent->other[ACTIVITY_NETWORK],
        [GVT] = spent->other[ACTIVITY_GVT],
        [COMMIT] = spent->other[ACTIVITY_COMMIT],
        [PAUSES] = spent->other[ACTIVITY_PAUSE]};
    enum cause worst = ROLLBACKS;
    for (enum cause cause = ROLLBACKS; cause < CAUSES; cause++)
        worst = seconds[cause] > seconds[worst] ? cause : worst;
    const double share = seconds[worst] / (time_spent_in_all(spent) - spared);
    if (share >= DOMINANT_SHARE) {
        buffer_printf(out, "%s took %.0f%% of the time: ", names[worst], 100 * share);
        explain(worst, report, out);
    }
    ranks_at_work_advise(report, out);
}
