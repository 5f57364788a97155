#include "gvt/host_reduce.h"

#include <assert.h>
#include <stdatomic.h>

struct host_area {
    _Alignas(CACHE_LINE) _Atomic uint64_t pass_state;
    uint64_t rounds;
    struct gvt_value result;
};

struct rank_area {
    _Alignas(CACHE_LINE) struct gvt_slot slot;
    _Alignas(CACHE_LINE) _Atomic bool asleep; /* and not yet called */
};

static_assert(sizeof(struct host_area) <= HOST_REDUCE_SLOT_BYTES &&
                  sizeof(struct rank_area) <= HOST_REDUCE_SLOT_BYTES,
              "BOARD_FIELD is too small");

static struct host_area *host_area(const struct host_reduce *host_reduce)
{
    return host_reduce->net->transport->host_reduce;
}

static struct rank_area *area_at(const struct host_reduce *host_reduce, int local_rank)
{
    return (struct rank_area *)((char *)host_area(host_reduce) + host_reduce_bytes(local_rank));
}

static struct rank_area *own_area(const struct host_reduce *host_reduce)
{
    return area_at(host_reduce, host_reduce->net->transport->topology.own.local_rank);
}

static uint64_t word_of(struct pass_state call)
{
    return (uint64_t)call.arrived | (uint64_t)call.sleepers << 24 | (uint64_t)call.pass << 48 |
           (uint64_t)call.colour << 56 | (uint64_t)call.wake_all << 57;
}

static struct pass_state pass_state_of(uint64_t word)
{
    return (struct pass_state){word & 0xffffff, word >> 24 & 0xffffff, word >> 48 & 0xff,
                               word >> 56 & 1, word >> 57 & 1};
}

struct pass_state host_reduce_pass_state(const struct host_reduce *host_reduce)
{
    return pass_state_of(atomic_load(&host_area(host_reduce)->pass_state));
}

static void publish(const struct host_reduce *host_reduce, const struct gvt_slot *slot)
{
    struct gvt_slot *own = &own_area(host_reduce)->slot;
    memcpy(own, slot,
           offsetof(struct gvt_slot, value) + gvt_value_size(&slot->value, host_reduce->order));
}

static bool count_in(struct host_reduce *host_reduce, struct pass_state before)
{
    host_reduce->pass = before.pass;
    return before.arrived + 1 == host_reduce->net->ranks_on_host;
}

bool host_reduce_arrive(struct host_reduce *host_reduce, const struct gvt_slot *slot)
{
    publish(host_reduce, slot);
    const uint64_t one = word_of((struct pass_state){.arrived = 1});
    return count_in(host_reduce,
                    pass_state_of(atomic_fetch_add(&host_area(host_reduce)->pass_state, one)));
}

bool host_reduce_leave(struct host_reduce *host_reduce, const struct gvt_slot *slot, bool *left)
{
    const uint64_t one = word_of((struct pass_state){.arrived = 1, .sleepers = 1});
    _Atomic uint64_t *pass_state = &host_area(host_reduce)->pass_state;
    publish(host_reduce, slot);
    atomic_store(&own_area(host_reduce)->asleep, true);
    uint64_t word = atomic_load(pass_state);
    const struct pass_state before = pass_state_of(word);
    /* One rank stays to close passes. A rank that loses a race tries again in a later round. */
    *left = !before.wake_all && before.sleepers + 1 < host_reduce->net->ranks_on_host &&
            atomic_compare_exchange_strong(pass_state, &word, word + one);
    if (*left)
        return count_in(host_reduce, before);
    atomic_store(&own_area(host_reduce)->asleep, false);
    return host_reduce_arrive(host_reduce, slot);
}

bool host_reduce_is_woken(const struct host_reduce *host_reduce)
{
    return !atomic_load(&own_area(host_reduce)->asleep);
}

struct pass_state host_reduce_rejoin(struct host_reduce *host_reduce)
{
    atomic_store(&own_area(host_reduce)->asleep, false);
    const uint64_t one = word_of((struct pass_state){.sleepers = 1});
    const struct pass_state call =
        pass_state_of(atomic_fetch_sub(&host_area(host_reduce)->pass_state, one));
    host_reduce->pass = (call.pass - call.wake_all) & 0xff;
    return call;
}

struct gvt_value host_reduce_combine(const struct host_reduce *host_reduce)
{
    const struct pass_state state = host_reduce_pass_state(host_reduce);
    assert((int)state.arrived == host_reduce->net->ranks_on_host);
    const unsigned colour = state.colour;
    struct gvt_value all = area_at(host_reduce, 0)->slot.value;
    int64_t in_flight = area_at(host_reduce, 0)->slot.in_flight[colour];
    for (int local_rank = 1; local_rank < host_reduce->net->ranks_on_host; local_rank++) {
        const struct gvt_slot *slot = &area_at(host_reduce, local_rank)->slot;
        gvt_value_merge(&all, &slot->value, host_reduce->order);
        in_flight += slot->in_flight[colour];
    }
    all.in_flight = in_flight;
    return all;
}

static void wake_sleepers(const struct host_reduce *host_reduce, const struct gvt_value *result,
                          bool wake_all)
{
    for (int local_rank = 0; local_rank < host_reduce->net->ranks_on_host; local_rank++) {
        struct rank_area *field = area_at(host_reduce, local_rank);
        if (atomic_load(&field->asleep) &&
            (wake_all || field->slot.needed_at <= result->lowest.key.time))
            atomic_store(&field->asleep, false);
    }
}

void host_reduce_open_next_pass(struct host_reduce *host_reduce, const struct gvt_value *result,
                                bool wake_all)
{
    struct host_area *host = host_area(host_reduce);
    const bool round_ends = !result->in_flight;
    memcpy(&host->result, result, gvt_value_size(result, host_reduce->order));
    host->rounds += round_ends;
    if (round_ends)
        wake_sleepers(host_reduce, result, wake_all);

    /* Only a rank that rejoins can get in the way, and each does so once. */
    uint64_t word = atomic_load(&host->pass_state);
    struct pass_state next;
    do {
        next = pass_state_of(word);
        next.arrived = wake_all ? 0 : next.sleepers;
        next.pass++;
        next.colour ^= round_ends;
        next.wake_all = wake_all;
    } while (!atomic_compare_exchange_strong(&host->pass_state, &word, word_of(next)));

    struct transport *transport = host_reduce->net->transport;
    for (int local_rank = 0; local_rank < host_reduce->net->ranks_on_host; local_rank++)
        if (!atomic_load(&area_at(host_reduce, local_rank)->asleep))
            transport->wake(transport, local_rank);
}

uint64_t host_reduce_read_result(const struct host_reduce *host_reduce, struct gvt_value *result)
{
    const struct host_area *host = host_area(host_reduce);
    memcpy(result, &host->result, gvt_value_size(&host->result, host_reduce->order));
    return host->rounds;
}
