/* A model that makes every call of ebb.h at once, in a shape that --shape draws: LP types of every
 * way to undo, blocks, timers, ties, priorities, streams, groups, pauses, text, tallies, levels and
 * a stop. All that an LP sees goes into its hash, and that steers what it does and prints. */
#include "medley.h"

#include <inttypes.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

enum { MOST_LPS = 200, MOST_NODES = 8, TIMERS = 4, LONGEST_MESSAGE = 6000, MOST_PAUSES = 30 };
enum kind { PLAIN, SAVED, LARGE, OWNER, SAVED_OWNER, IRREVERSIBLE, KINDS };

struct world {
    uint64_t lps, groups, tokens;
    double lookahead, group_lookahead, stop_at;
    bool ties, priorities, commits, scattered;
    unsigned char kinds[MOST_LPS];
    ebb_file *table;
    uint64_t bias, pauses; /* these change in pauses */
};

struct node {
    struct node *next;
    uint64_t size;
    unsigned char bytes[];
};

struct state {
    uint64_t hash, events, nodes;
    struct node *first;
    uint64_t commits; /* the commit handler's own */
};

struct large_state {
    struct state state;
    uint64_t words[300];
};

/* A token goes round for ever. Other messages die out after `hops` more. */
struct header {
    uint32_t is_token, hops;
    uint64_t value;
};

static uint64_t mix(uint64_t a, uint64_t b)
{
    a = (a ^ b) * UINT64_C(0x9e3779b97f4a7c15) + 1;
    return a ^ a >> 29;
}

static bool one_in(ebb_lp *lp, uint64_t n)
{
    return !ebb_below(lp, n);
}

static enum kind kind_of(const ebb_lp *lp)
{
    return ((const struct world *)ebb_shared(lp))->kinds[ebb_self(lp)];
}

static ebb_id group_of(ebb_id lp, const void *shared)
{
    return lp % ((const struct world *)shared)->groups;
}

static int rank_of(ebb_id group, int ranks, const void *shared)
{
    (void)shared;
    return (int)(mix(group, 7) % (uint64_t)ranks);
}

static double draw_delay(ebb_lp *lp, ebb_id to)
{
    const struct world *world = ebb_shared(lp);
    const double extra = one_in(lp, 5) ? 0
                         : world->ties ? (double)(1 + ebb_below(lp, 2))
                                       : ebb_gamma(lp, 1.5, 0.8);
    if (to == ebb_self(lp))
        return extra;
    const bool apart = group_of(to, world) != group_of(ebb_self(lp), world);
    return extra + (apart ? world->group_lookahead : world->lookahead);
}

static void post(ebb_lp *lp, struct header header)
{
    const struct world *world = ebb_shared(lp);
    unsigned char message[LONGEST_MESSAGE];
    const size_t size =
        sizeof header + ebb_below(lp, one_in(lp, 30) ? sizeof message - sizeof header : 40);
    memset(message, (int)(header.value & 255), size);
    memcpy(message, &header, sizeof header);
    if (world->priorities)
        ebb_set_priority(lp, (int)ebb_below(lp, 3) - 1);
    const ebb_id to = one_in(lp, 4) ? ebb_self(lp) : (header.value >> 9) % world->lps;
    if (!header.is_token && one_in(lp, 3))
        ebb_set_timer(lp, (uint32_t)ebb_below(lp, TIMERS), draw_delay(lp, ebb_self(lp)), message,
                      size);
    else if (one_in(lp, 8))
        ebb_send_at(lp, to, ceil(ebb_now(lp) + world->group_lookahead) + 1, message, size);
    else
        ebb_send(lp, to, draw_delay(lp, to), message, size);
}

static void keep(ebb_lp *lp, bool saves, void *bytes, size_t size)
{
    if (saves)
        ebb_save(lp, bytes, size);
}

static void change_nodes(ebb_lp *lp, struct state *state, bool saves)
{
    keep(lp, saves, &state->nodes, sizeof state->nodes);
    if (state->nodes < MOST_NODES && one_in(lp, 2)) {
        const uint64_t size = 1 + ebb_below(lp, one_in(lp, 20) ? 5000 : 60);
        struct node *node = ebb_alloc(lp, sizeof *node + size);
        if (!node)
            return;
        *node = (struct node){state->first, size};
        memset(node->bytes, (int)(state->hash & 255), size);
        keep(lp, saves, &state->first, sizeof(struct node *));
        state->first = node;
        state->nodes++;
    } else if (state->first) {
        struct node **link = &state->first;
        for (uint64_t skipped = ebb_below(lp, state->nodes); skipped && (*link)->next; skipped--)
            link = &(*link)->next;
        struct node *node = *link;
        state->hash = mix(state->hash, node->size + node->bytes[node->size - 1]);
        keep(lp, saves, link, sizeof(struct node *));
        *link = node->next;
        state->nodes--;
        ebb_free(lp, node);
    }
}

static void report_on_event(ebb_lp *lp, const struct state *state)
{
    const struct world *world = ebb_shared(lp);
    if (one_in(lp, 6))
        ebb_printf(lp, "%" PRIu64 " %a %" PRIx64 "\n", ebb_self(lp), ebb_now(lp), state->hash);
    if (one_in(lp, 9))
        ebb_fprintf(lp, world->table, "%" PRIu64 "\n", ebb_poisson(lp, 20));
    ebb_use_stream(lp, (uint32_t)(state->hash % 3));
    ebb_tally(lp, "normal", ebb_normal(lp, 0, 1));
    if (one_in(lp, 4))
        ebb_level(lp, state->hash % 2 ? "odd" : "even",
                  ebb_weibull(lp, 2, 1) - ebb_pareto(lp, 3, 1) + (double)ebb_geometric(lp, 0.5));
    if (one_in(lp, 3))
        ebb_histogram(lp, "spread", ebb_lognormal(lp, 0, 2));
    if (ebb_now(lp) >= world->stop_at && state->hash % 16 == 0)
        ebb_stop(lp);
}

static void forward(ebb_lp *lp, void *memory, void *message)
{
    const struct world *world = ebb_shared(lp);
    const enum kind kind = kind_of(lp);
    const bool saves = kind == SAVED || kind == SAVED_OWNER;
    struct state *state = memory;
    struct header header;
    memcpy(&header, message, sizeof header);
    unsigned char *last = (unsigned char *)message + ebb_message_size(lp) - 1;
    keep(lp, saves, &state->hash, sizeof state->hash);
    keep(lp, saves, last, 1);
    state->hash = mix(mix(state->hash, header.value + world->bias), *last + state->events++);
    *last ^= (unsigned char)state->hash;
    *ebb_bits(lp) = (uint32_t)state->hash;

    if (kind == LARGE)
        state->hash += ((struct large_state *)memory)->words[state->hash % 300]++;
    if (kind == OWNER || kind == SAVED_OWNER)
        change_nodes(lp, state, saves);
    if (one_in(lp, 4))
        state->hash += ebb_cancel_timer(lp, (uint32_t)ebb_below(lp, TIMERS));
    if (header.is_token)
        post(lp, (struct header){1, 2, state->hash});
    for (uint64_t more = header.hops ? ebb_binomial(lp, 3, 0.2) : 0; more; more--)
        post(lp, (struct header){0, header.hops - 1, mix(state->hash, more)});
    report_on_event(lp, state);
}

static void reverse(ebb_lp *lp, void *state, void *message)
{
    (void)lp, (void)message;
    ((struct state *)state)->events--;
}

static void commit(ebb_lp *lp, void *memory, void *message)
{
    struct state *state = memory;
    const unsigned char last = ((unsigned char *)message)[ebb_message_size(lp) - 1];
    state->commits = mix(state->commits, *ebb_bits(lp) + last);
    ebb_tally(lp, "committed", last);
}

static void init(ebb_lp *lp, void *state)
{
    (void)state;
    for (uint64_t i = 0; i < ((const struct world *)ebb_shared(lp))->tokens; i++)
        post(lp, (struct header){1, 2, mix(ebb_self(lp), i)});
}

static uint64_t sum_up(const struct state *state)
{
    uint64_t hash = mix(mix(state->hash, state->events), state->commits);
    for (const struct node *node = state->first; node; node = node->next)
        hash = mix(hash, node->size + node->bytes[0]);
    return hash;
}

static void finish(ebb_lp *lp, void *state)
{
    ebb_printf(lp, "end %" PRIu64 " %a %" PRIx64 "\n", ebb_self(lp), ebb_now(lp), sum_up(state));
    ebb_tally(lp, "state", (double)(sum_up(state) >> 20) * ebb_uniform(lp));
}

static void pack(ebb_lp *lp, const void *state)
{
    for (const struct node *node = ((const struct state *)state)->first; node; node = node->next) {
        ebb_pack(lp, &node->size, sizeof node->size);
        ebb_pack(lp, node->bytes, node->size);
    }
}

static void unpack(ebb_lp *lp, void *memory)
{
    struct state *state = memory;
    struct node **link = &state->first;
    for (uint64_t i = 0, size; i < state->nodes; i++, link = &(*link)->next) {
        ebb_unpack(lp, &size, sizeof size);
        if (!(*link = ebb_alloc(lp, sizeof **link + size)))
            return;
        (*link)->size = size;
        ebb_unpack(lp, (*link)->bytes, size);
    }
}

struct tour {
    uint64_t salt;
    size_t count;
    double terms[MOST_LPS];
};

static void visit(ebb_lp *lp, void *memory, void *context)
{
    struct tour *tour = context;
    struct state *state = memory;
    tour->terms[tour->count++] = (double)(sum_up(state) >> 12) * ebb_normal(lp, 0, 1);
    state->hash = mix(state->hash, tour->salt);
    if (one_in(lp, 2))
        post(lp, (struct header){0, 2, state->hash});
    if (kind_of(lp) == OWNER || kind_of(lp) == SAVED_OWNER)
        change_nodes(lp, state, false);
    if (one_in(lp, 4))
        ebb_printf(lp, "visit %" PRIu64 " %a\n", ebb_self(lp), ebb_now(lp));
}

void medley_meddle(ebb_sim *sim, uint64_t salt)
{
    struct tour tour = {.salt = salt};
    ebb_visit(sim, visit, &tour);
    const double sum = ebb_sum(sim, tour.terms, tour.count);
    size_t gathered;
    free(ebb_gather(sim, tour.terms, tour.count * sizeof *tour.terms, &gathered));
    int64_t count = (int64_t)tour.count;
    ebb_sum_integers(sim, &count, 1);
    ebb_lp *stand_in = ebb_stand_in(sim);
    ebb_printf(stand_in, "pause %a %a %zu %" PRId64 "\n", ebb_now(stand_in), sum, gathered, count);
    ebb_figure(sim, "last sum", sum);
}

/* Any one rank asks for the next pauses. */
static void on_pause(ebb_sim *sim, void *shared)
{
    struct world *world = shared;
    ebb_lp *stand_in = ebb_stand_in(sim);
    world->bias = ebb_below(stand_in, 1000);
    medley_meddle(sim, world->bias);
    const double next = floor(ebb_now(stand_in)) + 1 + (double)ebb_below(stand_in, 8) / 2;
    if (++world->pauses > MOST_PAUSES ||
        world->bias % (uint64_t)ebb_ranks(sim) != (uint64_t)ebb_rank(sim))
        return;
    ebb_pause_at(sim, next);
    if (world->pauses % 4 == 1)
        ebb_pause_at(sim, next + 7);
}

static void report(ebb_sim *sim, void *shared)
{
    const struct world *world = shared;
    ebb_figure(sim, "pauses", (double)world->pauses);
    ebb_fprintf(ebb_stand_in(sim), world->table, "%a\n", ebb_result(sim, "spread", "p90"));
}

static ebb_lp_type type_of(enum kind kind, bool commits)
{
    static const char *const names[] = {"plain", "saved",       "large",
                                        "owner", "saved owner", "irreversible"};
    const bool owns = kind == OWNER || kind == SAVED_OWNER;
    return (ebb_lp_type){.name = names[kind],
                         .state_size =
                             kind == LARGE ? sizeof(struct large_state) : sizeof(struct state),
                         .init = init,
                         .forward = forward,
                         .reverse = kind == SAVED || kind == SAVED_OWNER ? reverse : NULL,
                         .commit = commits ? commit : NULL,
                         .finish = finish,
                         .flat = !owns,
                         .pack = owns ? pack : NULL,
                         .unpack = owns ? unpack : NULL,
                         .irreversible = kind == IRREVERSIBLE};
}

static uint64_t roll(uint64_t *dice, uint64_t sides)
{
    *dice = mix(*dice, sides);
    return (*dice >> 16) % sides;
}

static void draw_world(struct world *world, uint64_t *dice)
{
    world->lps = (const uint64_t[]){1, 3, 20, 65, MOST_LPS}[roll(dice, 5)];
    world->tokens = (const uint64_t[]){0, 1, 1, 2, 4}[roll(dice, 5)];
    world->groups = 1 + roll(dice, world->lps);
    world->lookahead = (const double[]){0, 0, 0.125, 1}[roll(dice, 4)];
    world->group_lookahead = world->lookahead + (double)roll(dice, 3) / 2;
    world->stop_at = roll(dice, 5) ? INFINITY : (double)roll(dice, 30);
    world->ties = roll(dice, 2);
    world->priorities = roll(dice, 2);
    world->commits = roll(dice, 2);
    world->scattered = roll(dice, 2);
}

static void setup(ebb_sim *sim)
{
    struct world *world = ebb_share(sim, sizeof *world);
    uint64_t dice = (uint64_t)ebb_integer(sim, "shape");
    draw_world(world, &dice);
    const uint64_t kinds = roll(&dice, 4) ? IRREVERSIBLE : KINDS;
    for (uint64_t lp = 0; lp < world->lps; lp++) {
        world->kinds[lp] = (unsigned char)roll(&dice, kinds);
        const ebb_lp_type type = type_of(world->kinds[lp], world->commits);
        ebb_add_lps(sim, &type, 1);
    }
    ebb_set_lookahead(sim, world->lookahead);
    ebb_set_groups(sim, world->groups, group_of);
    ebb_set_group_lookahead(sim, world->group_lookahead);
    if (world->scattered)
        ebb_set_partition(sim, rank_of);
    world->table = ebb_open(sim, "table");
    ebb_fprintf(ebb_stand_in(sim), world->table, "%a\n", ebb_uniform(ebb_stand_in(sim)));
    if (roll(&dice, 4))
        ebb_pause_at(sim, (double)roll(&dice, 3));
}

static const ebb_option OPTIONS[] = {
    {"shape", EBB_INTEGER, "1", "seeds the choice of LPs and features", .min = 0},
    {"table", EBB_OUTPUT_FILE, NULL, "a second file", .min = 0},
    {0}};

EBB_MODEL(.name = "medley", .options = OPTIONS, .end = 30, .setup = setup, .pause = on_pause,
          .report = report, .version = 1);
