/* A process makes the traffic. A message reaches the terminal at the moment of its creation, so to
 * leave the network its lookahead the process runs ahead of the clock. That is exact, since what
 * a process sends does not depend on what it receives. */
#include "network.h"

#include <math.h>

/* One event sends the messages of this many slots, which saves events under heavy load. */
enum { SLOTS_AHEAD = 16 };

/* Messages are named by a cursor: their slot in time, or their row of the schedule. */
#define NO_MESSAGE UINT64_MAX

struct process {
    uint64_t cursor; /* of the next message */
};

/* Empty when sent; `forward` leaves in it what `reverse` needs. */
struct wakeup {
    uint64_t old_cursor;
};

static uint32_t transposed(const struct network *network, uint32_t source)
{
    return source % network->grid_side * network->grid_side + source / network->grid_side;
}

static bool is_silent(const struct network *network, uint32_t source)
{
    if (network->pattern == TRANSPOSE && (source / network->grid_side >= network->grid_side ||
                                          transposed(network, source) == source))
        return true;
    return network->load == 0;
}

static uint32_t pick_destination(ebb_lp *lp, const struct network *network, uint32_t source)
{
    const struct topology *topology = &network->topology;
    const uint32_t p = topology->p, in_group = p * topology->a;
    switch (network->pattern) {
    case WORST:
        return (source / in_group + 1) % topology->groups * in_group +
               (uint32_t)ebb_below(lp, in_group);
    case TRANSPOSE:
        return transposed(network, source);
    case NEIGHBOR:
        return source - source % p + other_at((uint32_t)ebb_below(lp, p - 1), source % p);
    default:
        return (uint32_t)ebb_below(lp, topology->terminals);
    }
}

/* The source's first message at or after a cursor. */
static uint64_t seek(ebb_lp *lp, const struct network *network, uint32_t source, uint64_t cursor)
{
    if (network->pattern == FROM_FILE)
        return cursor < network->schedule.count && network->schedule.rows[cursor].source == source
                   ? cursor
                   : NO_MESSAGE;
    const uint64_t idle_slots = ebb_geometric(lp, network->load) - 1;
    return idle_slots < NO_MESSAGE - cursor ? cursor + idle_slots : NO_MESSAGE;
}

static double time_of(const struct network *network, uint64_t cursor)
{
    if (network->pattern == FROM_FILE)
        return cursor < network->schedule.count ? network->schedule.rows[cursor].time : INFINITY;
    return cursor == NO_MESSAGE ? INFINITY : (double)cursor * network->slot;
}

static uint64_t first_slot_from(const struct network *network, double time)
{
    uint64_t slot = (uint64_t)(time / network->slot);
    while (time_of(network, slot) < time)
        slot++;
    return slot;
}

static uint64_t first_message_from(ebb_lp *lp, const struct network *network, uint32_t source,
                                   double time)
{
    if (network->pattern == FROM_FILE)
        return seek(lp, network, source, df_schedule_find(&network->schedule, source, time));
    if (is_silent(network, source))
        return NO_MESSAGE;
    return seek(lp, network, source, first_slot_from(network, time));
}

/* Sends the terminal one message, and returns the cursor of the next. */
static uint64_t send_message(ebb_lp *lp, const struct network *network, struct lp_address source,
                             uint64_t cursor, double delay)
{
    struct message message = {.header.kind = MESSAGE, .bytes = network->message_bytes};
    if (network->pattern == FROM_FILE) {
        message.destination = network->schedule.rows[cursor].destination;
        message.bytes = network->schedule.rows[cursor].bytes;
    } else {
        message.destination = pick_destination(lp, network, source.terminal);
    }
    ebb_send(lp, terminal_lp(&network->topology, source.router, source.port), delay, &message,
             sizeof message);
    return seek(lp, network, source.terminal, cursor + 1);
}

void df_fetch_first_messages(ebb_lp *lp)
{
    const struct network *network = ebb_shared(lp);
    const struct lp_address source = address_of(&network->topology, ebb_self(lp));
    uint64_t cursor = first_message_from(lp, network, source.terminal, 0);
    while (time_of(network, cursor) < network->lookahead)
        cursor = send_message(lp, network, source, cursor, time_of(network, cursor));
}

static void sleep_until(ebb_lp *lp, const struct network *network, uint64_t cursor)
{
    if (cursor != NO_MESSAGE)
        ebb_send(lp, ebb_self(lp),
                 later(0, time_of(network, cursor) - network->lookahead - ebb_now(lp)),
                 &(struct wakeup){0}, sizeof(struct wakeup));
}

static void init(ebb_lp *lp, void *state)
{
    const struct network *network = ebb_shared(lp);
    struct process *process = state;
    const struct lp_address source = address_of(&network->topology, ebb_self(lp));
    process->cursor = first_message_from(lp, network, source.terminal, network->lookahead);
    sleep_until(lp, network, process->cursor);
}

static void forward(ebb_lp *lp, void *state, void *message)
{
    const struct network *network = ebb_shared(lp);
    struct process *process = state;
    ((struct wakeup *)message)->old_cursor = process->cursor;
    const struct lp_address source = address_of(&network->topology, ebb_self(lp));
    const double now = ebb_now(lp);
    double time = time_of(network, process->cursor);
    const double horizon = time + SLOTS_AHEAD * network->slot;
    while (time <= horizon && time < INFINITY) {
        /* Rounding can leave the difference a hair short of the lookahead. */
        const double delay = later(time - now, network->lookahead);
        process->cursor = send_message(lp, network, source, process->cursor, delay);
        time = time_of(network, process->cursor);
    }
    sleep_until(lp, network, process->cursor);
}

static void reverse(ebb_lp *lp, void *state, void *message)
{
    (void)lp;
    struct wakeup *wakeup = message;
    ((struct process *)state)->cursor = wakeup->old_cursor;
    wakeup->old_cursor = 0;
}

const ebb_lp_type df_process_type = {
    .name = "process",
    .state_size = sizeof(struct process),
    .init = init,
    .forward = forward,
    .reverse = reverse,
    .flat = true,
};
