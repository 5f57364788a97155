#include "net/collective.h"
#include "support/simulated_net.h"
#include "support/test.h"

static void add(struct buffer *value, const void *other, size_t size, const void *context)
{
    (void)size, (void)context;
    *(int *)value->bytes += *(const int *)other;
}

static void take_part(struct transport *transport, void *finished)
{
    struct net net;
    net_open(&net, transport);
    struct buffer value = {0};
    /* Back to back, so that a quick rank's packets for the next arrive during this one. */
    for (int turn = 1; turn <= 3; turn++) {
        buffer_set(&value, &(int){turn * (net.rank + 1)}, sizeof(int));
        collective_reduce(&net, &value, add, NULL);
        EXPECT(*(int *)value.bytes == turn * net.ranks * (net.ranks + 1) / 2, "a wrong sum");

        buffer_set(&value, &net.rank, sizeof(int));
        collective_gather(&net, &value);
        EXPECT(value.size == (net.rank ? 0 : (size_t)net.ranks * sizeof(int)), "a wrong size");
        for (int rank = 0; !net.rank && rank < net.ranks; rank++)
            EXPECT(((int *)value.bytes)[rank] == rank, "not in rank order");

        buffer_clear(&value);
        if (net.rank >= net.ranks / 2)
            buffer_printf(&value, "%d", net.rank);
        collective_first_text(&net, &value);
        EXPECT(strtol(value.bytes, NULL, 10) == net.ranks / 2, "not the lowest rank's text");
    }
    buffer_destroy(&value);
    net_close(&net);
    ++*(int *)finished;
}

TEST(collectives_work_on_any_rank_count)
{
    for (int ranks = 1; ranks <= 40; ranks++) {
        int finished = 0;
        simulated_run(ranks, (uint64_t)ranks, take_part, &finished);
        ck_assert_int_eq(finished, ranks);
    }
}
