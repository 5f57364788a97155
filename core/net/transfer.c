#include "net/transfer.h"

#include "base/memory.h"

#include <stdlib.h>

/* Bytes held for all ranks together; and for one, so that they are unpacked while in the cache. */
enum { MOST_HELD = 1 << 20, MOST_HELD_FOR_ONE = 48 << 10 };

void transfer_start(struct transfer *transfer, struct net *net, receive_fn *receive, void *context)
{
    *transfer = (struct transfer){net, receive, context, .in_flight = 0};
}

struct buffer *transfer_buffer(struct transfer *transfer, int rank)
{
    struct buffer *buffer = map_get(&transfer->buffers, (uint64_t)rank);
    if (!buffer)
        map_put(&transfer->buffers, (uint64_t)rank,
                buffer = must_allocate_zeroed(1, sizeof *buffer));
    return buffer;
}

static void receive_all(struct transfer *transfer)
{
    for (struct packet *packet; (packet = packet_list_take(&transfer->net->transfers, NULL));
         free(packet)) {
        transfer->in_flight--;
        transfer->receive(packet->bytes, packet->size, transfer->context);
    }
}

static void send_buffer(struct transfer *transfer, int rank, struct buffer *buffer)
{
    struct net *net = transfer->net;
    struct packet *packet = packet_create(rank, PACKET_TRANSFER, buffer->size);
    memcpy(packet->bytes, buffer->bytes, packet->size = buffer->size);
    buffer_clear(buffer);
    transfer->in_flight++;
    net_send(net, packet);
    net_poll(net);
    for (receive_all(transfer); net_memory(net) > MOST_HELD; receive_all(transfer))
        net_wait(net);
}

void transfer_advance(struct transfer *transfer, int rank)
{
    struct buffer *buffer = transfer_buffer(transfer, rank);
    if (buffer->size >= MIN(MOST_HELD / transfer->buffers.count, MOST_HELD_FOR_ONE))
        send_buffer(transfer, rank, buffer);
}

static void add_counts(struct buffer *value, const void *other, size_t size, const void *context)
{
    (void)size, (void)context;
    *(int64_t *)value->bytes += *(const int64_t *)other;
}

void transfer_finish_together(struct transfer *transfer)
{
    struct net *net = transfer->net;
    size_t cursor = 0;
    for (struct buffer *buffer; (buffer = map_next(&transfer->buffers, &cursor)); free(buffer)) {
        if (buffer->size)
            send_buffer(transfer, (int)transfer->buffers.slots[cursor - 1].key, buffer);
        buffer_destroy(buffer);
    }
    map_destroy(&transfer->buffers);

    struct buffer count = {0};
    do {
        net_poll(net);
        receive_all(transfer);
        buffer_set(&count, &transfer->in_flight, sizeof transfer->in_flight);
        struct reduction reduction;
        for (reduction_start(&reduction, net, &count, add_counts, NULL);
             !reduction_advance(&reduction); receive_all(transfer))
            net_wait(net);
        net_finish_sending(net);
    } while (*(int64_t *)count.bytes);
    buffer_destroy(&count);
}
