#include "gvt/host_reduce.h"

#include <assert.h>
#include <stdatomic.h>

struct host_field {
    _Alignas(CACHE_LINE) _Atomic uint64_t roll_call;
    uint64_t rounds;
    struct survey result;
};

struct rank_field {
    _Alignas(CACHE_LINE) struct notice notice;
    _Alignas(CACHE_LINE) _Atomic bool asleep; /* and not yet called */
};

static_assert(sizeof(struct host_field) <= BOARD_FIELD && sizeof(struct rank_field) <= BOARD_FIELD,
              "BOARD_FIELD is too small");

static struct host_field *host_field(const struct board *board)
{
    return board->net->transport->board;
}

static struct rank_field *field_at(const struct board *board, int place)
{
    return (struct rank_field *)((char *)host_field(board) + board_bytes(place));
}

static struct rank_field *own_field(const struct board *board)
{
    return field_at(board, board->net->transport->layout.own.place);
}

static uint64_t word_of(struct roll_call call)
{
    return (uint64_t)call.arrived | (uint64_t)call.sleepers << 24 | (uint64_t)call.pass << 48 |
           (uint64_t)call.colour << 56 | (uint64_t)call.summons << 57;
}

static struct roll_call call_of(uint64_t word)
{
    return (struct roll_call){word & 0xffffff, word >> 24 & 0xffffff, word >> 48 & 0xff,
                              word >> 56 & 1, word >> 57 & 1};
}

struct roll_call board_roll_call(const struct board *board)
{
    return call_of(atomic_load(&host_field(board)->roll_call));
}

static void pin_up(const struct board *board, const struct notice *notice)
{
    struct notice *own = &own_field(board)->notice;
    memcpy(own, notice,
           offsetof(struct notice, survey) + survey_size(&notice->survey, board->order));
}

static bool count_in(struct board *board, struct roll_call before)
{
    board->pass = before.pass;
    return before.arrived + 1 == board->net->ranks_on_host;
}

bool board_arrive(struct board *board, const struct notice *notice)
{
    pin_up(board, notice);
    const uint64_t one = word_of((struct roll_call){.arrived = 1});
    return count_in(board, call_of(atomic_fetch_add(&host_field(board)->roll_call, one)));
}

bool board_leave(struct board *board, const struct notice *notice, bool *left)
{
    const uint64_t one = word_of((struct roll_call){.arrived = 1, .sleepers = 1});
    _Atomic uint64_t *roll_call = &host_field(board)->roll_call;
    pin_up(board, notice);
    atomic_store(&own_field(board)->asleep, true);
    uint64_t word = atomic_load(roll_call);
    const struct roll_call before = call_of(word);
    /* One rank stays to close passes. A rank that loses a race tries again in a later round. */
    *left = !before.summons && before.sleepers + 1 < board->net->ranks_on_host &&
            atomic_compare_exchange_strong(roll_call, &word, word + one);
    if (*left)
        return count_in(board, before);
    atomic_store(&own_field(board)->asleep, false);
    return board_arrive(board, notice);
}

bool board_is_called(const struct board *board)
{
    return !atomic_load(&own_field(board)->asleep);
}

struct roll_call board_rejoin(struct board *board)
{
    atomic_store(&own_field(board)->asleep, false);
    const uint64_t one = word_of((struct roll_call){.sleepers = 1});
    const struct roll_call call = call_of(atomic_fetch_sub(&host_field(board)->roll_call, one));
    board->pass = (call.pass - call.summons) & 0xff;
    return call;
}

struct survey board_combine(const struct board *board)
{
    const unsigned colour = board_roll_call(board).colour;
    struct survey all = field_at(board, 0)->notice.survey;
    int64_t in_flight = field_at(board, 0)->notice.balance[colour];
    for (int place = 1; place < board->net->ranks_on_host; place++) {
        const struct notice *notice = &field_at(board, place)->notice;
        survey_merge(&all, &notice->survey, board->order);
        in_flight += notice->balance[colour];
    }
    all.in_flight = in_flight;
    return all;
}

static void call_sleepers(const struct board *board, const struct survey *result, bool summons)
{
    for (int place = 0; place < board->net->ranks_on_host; place++) {
        struct rank_field *field = field_at(board, place);
        if (atomic_load(&field->asleep) &&
            (summons || field->notice.needed_at <= result->lowest.key.time))
            atomic_store(&field->asleep, false);
    }
}

void board_open_next_pass(struct board *board, const struct survey *result, bool summons)
{
    struct host_field *host = host_field(board);
    const bool round_ends = !result->in_flight;
    memcpy(&host->result, result, survey_size(result, board->order));
    host->rounds += round_ends;
    if (round_ends)
        call_sleepers(board, result, summons);

    /* Only a rank that rejoins can get in the way, and each does so once. */
    uint64_t word = atomic_load(&host->roll_call);
    struct roll_call next;
    do {
        next = call_of(word);
        next.arrived = summons ? 0 : next.sleepers;
        next.pass++;
        next.colour ^= round_ends;
        next.summons = summons;
    } while (!atomic_compare_exchange_strong(&host->roll_call, &word, word_of(next)));

    struct transport *transport = board->net->transport;
    for (int place = 0; place < board->net->ranks_on_host; place++)
        if (!atomic_load(&field_at(board, place)->asleep))
            transport->wake(transport, place);
}

uint64_t board_read_result(const struct board *board, struct survey *result)
{
    const struct host_field *host = host_field(board);
    memcpy(result, &host->result, survey_size(&host->result, board->order));
    return host->rounds;
}
