#include "balance/balancer.h"

#include "balance/migration.h"
#include "base/memory.h"
#include "services/packing.h"

#include <stdlib.h>

enum {
    PERIOD_TICKS = 40000000, /* some 15 ms */
    LONGEST_PERIOD =
        8, /* of those; a review wakes every rank, so they get rarer while none helps */
    FIRST_PATIENCE = 3,
    MOST_PATIENCE = 1 << 16,
    TRIAL_PERIODS = 4,  /* the first is slow whatever the move did */
    EXPECTED_LIFE = 16, /* an imbalance is taken to go on for so many times its age */
    SAMPLES_A_ROUND = 8,
    FEWEST_SAMPLES = 32,
    TICKS_TO_MOVE_AN_ITEM = 700 /* an LP or an event; a guess, until a move has been timed */
};

/* Of the mean. Time alone misleads where ranks share cores with others, so an imbalance that the
 * counts of events do not show must be larger, and last DOUBT times as long. */
static const double TOO_BUSY = 1.06, TOO_MANY_EVENTS = 1.05, FAR_TOO_BUSY = 1.2;
enum { DOUBT = 10 };

const ebb_option BALANCE_OPTIONS[] = {
    {"balance", EBB_CHOICE, "auto", "move LPs from busy ranks to idle ones", .choices = "auto|off"},
    {0},
};

/* What one rank did in a period. */
struct load {
    int rank;
    uint64_t work; /* ticks spent on events that committed */
    uint64_t committed, memory, memory_cap;
};

/* What all did. */
struct loads {
    uint64_t work, committed, cores; /* added up; no more cores on a host than it has ranks */
    uint64_t ticks, items;           /* the most */
    struct load busiest;
};

struct pair {
    int from, to;
    double share; /* of the first one's work */
};

/* A rank's wish to hand over its groups between two positions. */
struct move {
    uint64_t first, end;
    int from, to;
};

static struct balancer_counters counters_now(const struct pe *pe)
{
    return (struct balancer_counters){net_ticks(pe->net), pe->stopwatch.ticks[ACTIVITY_EVENTS],
                                      pe->counts.committed, pe_executed(pe)};
}

static void sample(struct balancer *balancer, const struct lp *lp)
{
    balancer->samples[balancer->sample_count++ % BALANCER_SAMPLES] =
        mapping_group_key(&balancer->run->pe.mapping, lp->id);
}

/* The last event that ran and the next few cost nothing to find, so running events pay nothing. */
static void take_samples(struct balancer *balancer)
{
    const struct pe *pe = &balancer->run->pe;
    if (pe_executed(pe) == balancer->period_start.executed)
        return;
    sample(balancer, pe->running.data);
    for (ptrdiff_t i = 0; i < MIN(SAMPLES_A_ROUND - 1, queue_run_left(&pe->queue)); i++)
        sample(balancer, event_of(queue_upcoming(&pe->queue, i))->receiver);
}

static struct load own_load(const struct balancer *balancer)
{
    const struct pe *pe = &balancer->run->pe;
    const struct balancer_counters start = balancer->period_start, now = counters_now(pe);
    const uint64_t committed = now.committed - start.committed;
    const uint64_t executed = MAX(now.executed - start.executed, MAX(committed, 1));
    const double work =
        (double)(now.event_ticks - start.event_ticks) * (double)committed / (double)executed;
    return (struct load){pe->net->rank, (uint64_t)work, committed, pe_memory(pe), pe->memory_cap};
}

static int compare_by_work(const void *first, const void *second)
{
    const struct load *a = first, *b = second;
    return a->work != b->work ? (a->work < b->work) - (a->work > b->work) : a->rank - b->rank;
}

static void add_loads(struct buffer *value, const void *other, size_t size, const void *context)
{
    (void)size, (void)context;
    struct loads *a = (struct loads *)value->bytes;
    const struct loads *b = other;
    *a = (struct loads){a->work + b->work,
                        a->committed + b->committed,
                        a->cores + b->cores,
                        MAX(a->ticks, b->ticks),
                        MAX(a->items, b->items),
                        compare_by_work(&a->busiest, &b->busiest) < 0 ? a->busiest : b->busiest};
}

static struct loads end_period(struct balancer *balancer, struct load own)
{
    struct pe *pe = &balancer->run->pe;
    const struct topology *topology = &pe->net->transport->topology;
    const struct balancer_counters now = counters_now(pe);
    struct loads loads = {own.work,
                          own.committed,
                          topology->own.local_rank < MAX(topology->cores, 1),
                          now.ticks - balancer->period_start.ticks,
                          pe->lp_table.count + queue_count(&pe->queue),
                          own};
    struct buffer value = {0};
    buffer_set(&value, &loads, sizeof loads);
    collective_reduce(pe->net, &value, add_loads, NULL);
    memcpy(&loads, value.bytes, sizeof loads);
    buffer_destroy(&value);
    balancer->period_start = now;
    return loads;
}

static int compare_group_keys(const void *first, const void *second)
{
    const uint64_t a = *(const uint64_t *)first, b = *(const uint64_t *)second;
    return (a > b) - (a < b);
}

/* Cuts that share of this rank's work off the end that faces the receiver, which keeps neighbours
 * together. Returns no move (`first` == `end`) if the groups are too coarse for that. */
static struct move choose_cut(struct balancer *balancer, int from, int to, double share)
{
    const size_t count = MIN(balancer->sample_count, BALANCER_SAMPLES);
    uint64_t *sorted = balancer->samples;
    qsort(sorted, count, sizeof *sorted, compare_group_keys);
    const bool from_the_top = to > from;
    const double wanted = share * (double)count;
    size_t best = 0;
    double least_miss = wanted / 2;
    for (size_t cut = 1; count >= FEWEST_SAMPLES && cut < count; cut++) {
        const double moved = (double)(from_the_top ? count - cut : cut);
        if (sorted[cut] != sorted[cut - 1] && MAX(moved - wanted, wanted - moved) < least_miss) {
            least_miss = MAX(moved - wanted, wanted - moved);
            best = cut;
        }
    }
    if (!best)
        return (struct move){0};
    return from_the_top ? (struct move){sorted[best], UINT64_MAX, from, to}
                        : (struct move){0, sorted[best], from, to};
}

/* The busiest rank is paired with the least busy, the second with the second, and so on. */
static void pair_up(struct load *loads, int ranks, double mean_work, struct buffer *pairs)
{
    qsort(loads, (size_t)ranks, sizeof *loads, compare_by_work);
    for (const struct load *from = loads, *to = loads + ranks - 1;
         from < to && (double)from->work >= TOO_BUSY * mean_work; from++, to--) {
        const struct pair pair = {from->rank, to->rank,
                                  (double)(from->work - to->work) / (double)(2 * from->work)};
        if ((double)(from->memory + to->memory) <= 0.8 * (double)to->memory_cap)
            buffer_append(pairs, &pair, sizeof pair);
    }
}

static struct move own_move(struct balancer *balancer, struct load own, double mean_work)
{
    struct net *net = balancer->run->pe.net;
    struct buffer loads = {0}, pairs = {0};
    buffer_set(&loads, &own, sizeof own);
    collective_gather(net, &loads);
    if (net->rank == 0)
        pair_up((struct load *)loads.bytes, net->ranks, mean_work, &pairs);
    collective_broadcast(net, &pairs);

    struct move move = {0};
    for (size_t i = 0; i < pairs.size / sizeof(struct pair); i++) {
        const struct pair *pair = (const struct pair *)pairs.bytes + i;
        if (pair->from == net->rank)
            move = choose_cut(balancer, pair->from, pair->to, pair->share);
    }
    buffer_destroy(&loads);
    buffer_destroy(&pairs);
    return move;
}

static void plan(struct balancer *balancer, struct move own)
{
    struct pe *pe = &balancer->run->pe;
    struct buffer all = {0};
    if (own.first < own.end)
        buffer_set(&all, &own, sizeof own);
    collective_gather_everywhere(pe->net, &all);
    migration_map_copy(&balancer->planned, &pe->mapping.moved);
    for (size_t i = 0; i < all.size / sizeof own; i++) {
        const struct move *move = (const struct move *)all.bytes + i;
        migration_map_move(&balancer->planned, move->first, move->end, move->from, move->to);
    }
    balancer->has_plan = all.size;
    buffer_destroy(&all);
    if (!balancer->has_plan)
        balancer->patience = MIN(2 * balancer->patience, MOST_PATIENCE);
}

static void judge_last_move(struct balancer *balancer, double rate)
{
    balancer->sim_run_rate = MAX(balancer->sim_run_rate, rate);
    if (--balancer->trial)
        return;
    const double gain = balancer->sim_run_rate / balancer->best_rate;
    balancer->patience = gain > 1.03 ? FIRST_PATIENCE : MIN(4 * balancer->patience, MOST_PATIENCE);
    if (gain < 0.95) {
        migration_map_copy(&balancer->planned, &balancer->previous);
        balancer->has_plan = balancer->is_retreat = true;
    }
}

/* What the imbalance will cost if it is left: it goes on for a while, but not past the end. Only
 * half of that is counted, since work that is spread out also sends more events between ranks. */
static double expected_loss(const struct balancer *balancer)
{
    const double gvt = balancer->run->pe.gvt.key.time, age = gvt - balancer->streak_start;
    const double lives_left = age > 0 ? (balancer->run->end - gvt) / age : EXPECTED_LIFE;
    return MIN(lives_left, EXPECTED_LIFE) * balancer->lost_ticks / 2;
}

/* Ranks that share a core gain nothing from even loads, so the mean is that of a core. */
static void review(struct balancer *balancer)
{
    const struct load own = own_load(balancer);
    const struct loads all = end_period(balancer, own);
    const double mean_work = (double)all.work / (double)all.cores,
                 most_work = (double)all.busiest.work;
    const double rate = (double)all.committed / (double)all.ticks;
    if (balancer->trial) {
        judge_last_move(balancer, rate);
        return;
    }
    const bool counts_agree =
        (double)(all.busiest.committed * all.cores) > TOO_MANY_EVENTS * (double)all.committed;
    const bool uneven = most_work > (counts_agree ? TOO_BUSY : FAR_TOO_BUSY) * mean_work;
    balancer->period =
        MIN(uneven ? balancer->patience / FIRST_PATIENCE : balancer->period + 1, LONGEST_PERIOD);
    if (!uneven || all.busiest.rank != balancer->busiest || !balancer->streak) {
        balancer->streak = 0;
        balancer->lost_ticks = balancer->best_rate = 0;
        balancer->streak_start = balancer->last_gvt;
    }
    if (!uneven)
        return;
    balancer->busiest = all.busiest.rank;
    balancer->lost_ticks += most_work - mean_work;
    balancer->best_rate = MAX(balancer->best_rate, rate);
    const double cost =
        balancer->move_ticks > 0 ? balancer->move_ticks : TICKS_TO_MOVE_AN_ITEM * (double)all.items;
    if (++balancer->streak >= balancer->patience * (counts_agree ? 1 : DOUBT) &&
        expected_loss(balancer) > cost) {
        balancer->streak = 0;
        plan(balancer, own_move(balancer, own, mean_work));
    }
}

/* For --chaos: each rank gives a random share to a random rank, at ever longer intervals. */
static void plan_at_random(struct balancer *balancer)
{
    struct run *run = balancer->run;
    const int rank = run->pe.net->rank, ranks = run->pe.net->ranks;
    const int to = (rank + 1 + (int)hash_roll(&run->chaos_rng, (uint64_t)ranks - 1)) % ranks;
    const struct lp_table *lp_table = &run->pe.lp_table;
    struct move move = {0, 0, rank, to};
    if (lp_table->count) {
        const size_t index = hash_roll(&run->chaos_rng, lp_table->count);
        move.first = mapping_group_key(&run->pe.mapping, lp_table_at(lp_table, index)->id);
        move.end = move.first + 1 + hash_roll(&run->chaos_rng, 1 + lp_table->count / 2);
    }
    plan(balancer, move);
    balancer->chaos_round = 4 * run->rounds;
}

static bool chaos_is_due(const struct balancer *balancer, uint64_t round)
{
    return balancer->run->settings.chaos && round >= balancer->chaos_round;
}

static void on_round(struct run *run, void *context)
{
    struct balancer *balancer = context;
    take_samples(balancer);
    if (run->gvt.result.piggyback.review_due && !balancer->has_plan) {
        if (chaos_is_due(balancer, run->rounds))
            plan_at_random(balancer);
        else
            review(balancer);
        balancer->last_gvt = run->pe.gvt.key.time;
    }
    run->pause_wanted |= balancer->has_plan;
    const uint64_t ticks = net_ticks(run->pe.net) - balancer->period_start.ticks;
    run->gvt.piggyback.review_due =
        !balancer->has_plan && (chaos_is_due(balancer, run->rounds + 1) ||
                                ticks > (uint64_t)balancer->period * PERIOD_TICKS);
}

struct balancer *balancer_start(struct run *run, const struct options *options)
{
    const struct lp_table *lp_table = &run->pe.lp_table;
    for (size_t i = 0; i < lp_table->type_count; i++)
        if (!type_can_move(&lp_table->types[i].declared))
            return NULL;
    if (run->pe.net->ranks == 1 || strcmp(options_find(options, "balance")->text, "auto") != 0)
        return NULL;
    struct balancer *balancer = must_allocate(sizeof *balancer);
    *balancer =
        (struct balancer){.run = run, .patience = FIRST_PATIENCE, .chaos_round = run->rounds + 2};
    balancer_forget(balancer);
    run_add_observer(run, (struct observer){on_round, balancer});
    return balancer;
}

void balancer_act_together(struct balancer *balancer)
{
    if (!balancer->has_plan)
        return;
    struct run *run = balancer->run;
    struct pe *pe = &run->pe;
    const uint64_t start = net_ticks(pe->net);
    pe->counts.migrated += migrate_together(run, &balancer->planned);
    run->migrations++;
    migration_map_copy(&balancer->previous, &balancer->planned);
    run_agree_on_error(run);

    struct buffer cost = {0};
    buffer_set(&cost, &(double){(double)(net_ticks(pe->net) - start)}, sizeof(double));
    collective_broadcast(pe->net, &cost);
    memcpy(&balancer->move_ticks, cost.bytes, sizeof(double));
    buffer_destroy(&cost);

    const bool on_trial = !balancer->is_retreat && !run->settings.chaos;
    balancer_forget(balancer);
    balancer->trial = on_trial ? TRIAL_PERIODS : 0;
}

void balancer_forget(struct balancer *balancer)
{
    balancer->has_plan = balancer->is_retreat = false;
    balancer->streak = balancer->trial = 0;
    balancer->sim_run_rate = 0;
    balancer->period = 1;
    balancer->last_gvt = balancer->run->pe.gvt.key.time;
    balancer->sample_count = 0;
    balancer->period_start = counters_now(&balancer->run->pe);
}

void balancer_destroy(struct balancer *balancer)
{
    free(balancer->planned.segments);
    free(balancer->previous.segments);
    free(balancer);
}
