/* An agent of the epidemic. One timer stands for all its transitions, and is drawn again when
 * their rate changes, which is exact because an exponential has no memory. A transition's messages
 * have no delay, so it is complete before the next one starts. */
#include "../common/work.h"
#include "sirs.h"

#include <math.h>

enum kind {
    TRANSITION,
    LINK,    /* `who` is now the neighbour in `slot`, or still is and has changed health */
    INSERT,  /* `who` joins a ring, after the receiver */
    MIGRANT, /* an agent comes from the place `who`, and the receiver's goes there */
    EXCHANGE /* the agent who comes in return */
};

struct message {
    uint32_t who;
    uint8_t kind, slot, health;
    bool is_infected;
};

struct rates {
    double health, rewiring, migration;
};

struct region sirs_region_of(const struct sirs *sirs, ebb_id place)
{
    if (place < sirs->hot)
        return (struct region){0, sirs->hot};
    const uint64_t rest = sirs->agents - sirs->hot;
    const uint64_t index = ((place - sirs->hot + 1) * sirs->regions - 1) / rest;
    const uint64_t first = index * rest / sirs->regions, end = (index + 1) * rest / sirs->regions;
    return (struct region){(uint32_t)(sirs->hot + first), (uint32_t)(end - first)};
}

static double health_rate(const struct sirs *sirs, const struct agent *agent)
{
    if (agent->health != SUSCEPTIBLE)
        return agent->health == INFECTED ? sirs->recovery : sirs->waning;
    int infected = 0;
    for (unsigned slot = 0; slot < NEIGHBOURS; slot++)
        infected += agent->is_infected[slot];
    return sirs->infection * infected;
}

static struct rates rates_of(const ebb_lp *lp, const struct agent *agent)
{
    const struct sirs *sirs = ebb_shared(lp);
    const double pace = ebb_self(lp) < sirs->hot ? sirs->hot_factor : 1;
    return (struct rates){pace * health_rate(sirs, agent), pace * sirs->rewiring, sirs->migration};
}

double sirs_total_rate(const ebb_lp *lp, const struct agent *agent)
{
    const struct rates rates = rates_of(lp, agent);
    return rates.health + rates.rewiring + rates.migration;
}

static void schedule(ebb_lp *lp, double rate)
{
    const struct message message = {.kind = TRANSITION};
    const double delay = rate > 0 ? ebb_exponential(lp, 1) / rate : INFINITY;
    ebb_set_timer(lp, 0, delay, &message, sizeof message);
}

static void send_now(ebb_lp *lp, ebb_id to, struct message message)
{
    ebb_send(lp, to, 0, &message, sizeof message);
}

static struct message link_to_self(const ebb_lp *lp, const struct agent *agent, unsigned slot)
{
    return (struct message){(uint32_t)ebb_self(lp), LINK, (uint8_t)slot,
                            .is_infected = agent->health == INFECTED};
}

static struct message link_to_neighbour(const struct agent *agent, unsigned slot)
{
    return (struct message){agent->neighbours[slot], LINK, (uint8_t)slot,
                            .is_infected = agent->is_infected[slot]};
}

/* The slot in which the neighbour in `slot` holds this agent. */
static unsigned opposite(unsigned slot)
{
    return slot ^ 1;
}

static void count_as(ebb_lp *lp, enum health health, double count)
{
    if (((const struct sirs *)ebb_shared(lp))->sets_levels)
        ebb_level(lp, SIRS_HEALTH_NAMES[health], count);
}

static void set_health(ebb_lp *lp, struct agent *agent, enum health health)
{
    const bool matters = (agent->health == INFECTED) != (health == INFECTED);
    count_as(lp, agent->health, 0);
    count_as(lp, health, 1);
    agent->health = health;
    if (matters)
        for (unsigned slot = 0; slot < NEIGHBOURS; slot++)
            send_now(lp, agent->neighbours[slot], link_to_self(lp, agent, opposite(slot)));
}

static void set_neighbour(struct agent *agent, const struct message *link)
{
    agent->neighbours[link->slot] = link->who;
    agent->is_infected[link->slot] = link->is_infected;
}

/* Leaves each ring, and joins it again after a random other agent. If that is an old neighbour,
 * it hears of the leaving first, since one sender's messages keep their order. */
static void rewire(ebb_lp *lp, const struct agent *agent)
{
    const struct region region = sirs_region_of(ebb_shared(lp), ebb_self(lp));
    for (unsigned ring = 0; ring < RINGS; ring++) {
        const unsigned before = slot_before(ring), after = slot_after(ring);
        send_now(lp, agent->neighbours[before], link_to_neighbour(agent, after));
        send_now(lp, agent->neighbours[after], link_to_neighbour(agent, before));

        const ebb_id other = region.first + ebb_below(lp, region.size - 1);
        struct message request = link_to_self(lp, agent, after);
        request.kind = INSERT;
        send_now(lp, other + (other >= ebb_self(lp)), request);
    }
}

static void insert(ebb_lp *lp, struct agent *agent, const struct message *request)
{
    const unsigned after = request->slot, before = opposite(after);
    send_now(lp, request->who, link_to_self(lp, agent, before));
    send_now(lp, request->who, link_to_neighbour(agent, after));
    send_now(
        lp, agent->neighbours[after],
        (struct message){request->who, LINK, (uint8_t)before, .is_infected = request->is_infected});
    set_neighbour(agent, request);
}

static void migrate(ebb_lp *lp, const struct agent *agent)
{
    const struct sirs *sirs = ebb_shared(lp);
    const struct region home = sirs_region_of(sirs, ebb_self(lp));
    const ebb_id place = ebb_below(lp, sirs->agents - home.size);
    send_now(lp, place < home.first ? place : place + home.size,
             (struct message){(uint32_t)ebb_self(lp), MIGRANT, .health = (uint8_t)agent->health});
}

static void make_transition(ebb_lp *lp, struct agent *agent)
{
    const struct rates rates = rates_of(lp, agent);
    const double pick = ebb_uniform(lp) * sirs_total_rate(lp, agent);
    if (pick < rates.health)
        set_health(lp, agent, (agent->health + 1) % HEALTHS);
    else if (pick < rates.health + rates.rewiring)
        rewire(lp, agent);
    else if (rates.migration > 0)
        migrate(lp, agent);
}

static void receive(ebb_lp *lp, struct agent *agent, const struct message *message)
{
    switch ((enum kind)message->kind) {
    case TRANSITION:
        make_transition(lp, agent);
        break;
    case LINK:
        set_neighbour(agent, message);
        break;
    case INSERT:
        insert(lp, agent, message);
        break;
    case MIGRANT:
        send_now(lp, message->who,
                 (struct message){.kind = EXCHANGE, .health = (uint8_t)agent->health});
        set_health(lp, agent, message->health);
        break;
    case EXCHANGE:
        set_health(lp, agent, message->health);
        break;
    }
}

static void forward(ebb_lp *lp, void *state, void *bytes)
{
    const struct sirs *sirs = ebb_shared(lp);
    const struct message *message = bytes;
    do_work(sirs->work);

    const double old_rate = sirs_total_rate(lp, state);
    receive(lp, state, message);
    const double rate = sirs_total_rate(lp, state);
    if (message->kind == TRANSITION || rate != old_rate)
        schedule(lp, rate);
}

static void init(ebb_lp *lp, void *state)
{
    const struct sirs *sirs = ebb_shared(lp);
    struct agent *agent = state;
    for (unsigned slot = 0; slot < NEIGHBOURS; slot++)
        agent->neighbours[slot] = sirs->first_neighbours[ebb_self(lp)][slot];
    for (enum health health = 0; health < HEALTHS; health++)
        count_as(lp, health, health == agent->health);
    if (ebb_uniform(lp) < sirs->infected_share)
        set_health(lp, agent, INFECTED);
    schedule(lp, sirs_total_rate(lp, agent));
}

const ebb_lp_type sirs_agent_type = {.name = "agent",
                                     .state_size = sizeof(struct agent),
                                     .init = init,
                                     .forward = forward,
                                     .flat = true};
