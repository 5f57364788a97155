/* A terminal cuts its process's messages into packets, sends them as its link and its credits
 * allow, and puts together the messages that it receives. No event sends more than one packet. */
#include "assembly.h"
#include "fifo.h"

/* A message in the source queue. */
struct outgoing {
    double created;
    uint64_t bytes, unsent;
    uint32_t destination, serial;
};

struct terminal {
    struct sender sender;
    uint32_t credits_in_use[VCS];
    struct fifo outgoing;
    uint32_t serial;
    bool awaits_link; /* a LINK_FREE event is pending */
    bool incomplete;  /* version 0 ran some of the measured time, and did not count all we do */
    struct assembly *incoming;
    int64_t sent, delivered, messages, measured_bytes, measured_minimal;
    int64_t offered_packets, offered_bytes; /* of the messages made after the warm-up */
};

#define TERMINAL_SIZE_IN_VERSION_0 offsetof(struct terminal, offered_packets)

/* An event's bits. The lowest two are the VC of the packet that it sent. */
enum { SENT_PACKET = VCS, BEGAN_WAIT = VCS << 1, RETURNED_CREDIT = VCS << 2, COMPLETED = VCS << 3 };

/* A random VC that has a credit, or -1. */
static int pick_vc(ebb_lp *lp, const struct network *network, const struct terminal *terminal)
{
    int open[VCS], count = 0;
    for (int vc = 0; vc < VCS; vc++)
        if (terminal->credits_in_use[vc] < network->buffer)
            open[count++] = vc;
    return count ? open[ebb_below(lp, (uint64_t)count)] : -1;
}

static void send_packet(ebb_lp *lp, const struct network *network, struct terminal *terminal,
                        struct outgoing *message, int vc)
{
    const struct lp_address self = address_of(&network->topology, ebb_self(lp));
    const struct packet packet = {
        .header = {PACKET, (uint8_t)vc, (uint16_t)self.port},
        .destination = message->destination,
        .via = NO_ROUTER,
        .source = self.terminal,
        .serial = message->serial,
        .bytes = message->unsent < network->packet_bytes ? message->unsent : network->packet_bytes,
        .message_bytes = message->bytes,
        .created = message->created,
        .source_wait = ebb_now(lp) - message->created,
    };
    ebb_send(lp, router_lp(&network->topology, self.router), network->links[TERMINAL_LINK].latency,
             &packet, sizeof packet);
    occupy(lp, network, &terminal->sender, ebb_now(lp),
           time_to_send(network, TERMINAL_LINK, packet.bytes));
    message->unsent -= packet.bytes;
    terminal->credits_in_use[vc]++;
    terminal->sent++;
    *ebb_bits(lp) |= SENT_PACKET | (uint32_t)vc;
}

/* Sends the message's next packet if it can. Returns whether that was its last. */
static bool advance(ebb_lp *lp, const struct network *network, struct terminal *terminal,
                    struct outgoing *message)
{
    const int vc = terminal->sender.free_at <= ebb_now(lp) ? pick_vc(lp, network, terminal) : -1;
    if (vc >= 0)
        send_packet(lp, network, terminal, message, vc);
    return vc >= 0 && !message->unsent;
}

/* With a message still queued, either the link wakes the terminal or a credit will. */
static void await_link(ebb_lp *lp, struct terminal *terminal)
{
    const double wait = terminal->sender.free_at - ebb_now(lp);
    if (!fifo_front(&terminal->outgoing) || (wait <= 0 && !(*ebb_bits(lp) & SENT_PACKET)))
        return;
    ebb_send(lp, ebb_self(lp), wait, &(struct header){.kind = LINK_FREE}, sizeof(struct header));
    terminal->awaits_link = true;
    *ebb_bits(lp) |= BEGAN_WAIT;
}

static void serve_queue(ebb_lp *lp, const struct network *network, struct terminal *terminal)
{
    struct outgoing *message = fifo_front(&terminal->outgoing);
    if (!message || terminal->awaits_link)
        return;
    EBB_SAVE(lp, message->unsent);
    if (advance(lp, network, terminal, message))
        df_fifo_pop(lp, &terminal->outgoing);
    await_link(lp, terminal);
}

/* `step` is 1, or -1 to undo. */
static void count_offer(ebb_lp *lp, const struct network *network, struct terminal *terminal,
                        const struct message *message, int64_t step)
{
    if (ebb_now(lp) < network->warmup)
        return;
    const int64_t bytes = (int64_t)message->bytes, most = network->packet_bytes;
    terminal->offered_packets += step * (bytes > most ? (bytes + most - 1) / most : 1);
    terminal->offered_bytes += step * bytes;
}

static void take_message(ebb_lp *lp, const struct network *network, struct terminal *terminal,
                         const struct message *message)
{
    struct outgoing outgoing = {ebb_now(lp), message->bytes, message->bytes, message->destination,
                                terminal->serial++};
    count_offer(lp, network, terminal, message, 1);
    const bool first = !fifo_front(&terminal->outgoing);
    if (first && advance(lp, network, terminal, &outgoing))
        return;
    df_fifo_push(lp, &terminal->outgoing, &outgoing, sizeof outgoing);
    if (first)
        await_link(lp, terminal);
}

static void take_credit(ebb_lp *lp, const struct network *network, struct terminal *terminal,
                        int vc)
{
    if (!terminal->credits_in_use[vc]) {
        ebb_fail(lp, "got a credit that it had not spent");
        return;
    }
    terminal->credits_in_use[vc]--;
    *ebb_bits(lp) |= RETURNED_CREDIT;
    serve_queue(lp, network, terminal);
}

/* `step` is 1, or -1 to undo. */
static void count_delivery(ebb_lp *lp, const struct network *network, struct terminal *terminal,
                           const struct packet *packet, int64_t step)
{
    terminal->delivered += step;
    if (*ebb_bits(lp) & COMPLETED)
        terminal->messages += step;
    if (ebb_now(lp) >= network->warmup)
        terminal->measured_bytes += step * (int64_t)packet->bytes;
    if (packet->created >= network->warmup && !packet->detoured)
        terminal->measured_minimal += step;
}

static void take_packet(ebb_lp *lp, const struct network *network, struct terminal *terminal,
                        const struct packet *packet)
{
    if (packet->destination != address_of(&network->topology, ebb_self(lp)).terminal)
        ebb_fail(lp, "got a packet for terminal %lu", (unsigned long)packet->destination);
    const bool completed = df_assemble(lp, &terminal->incoming, packet);
    if (completed)
        *ebb_bits(lp) |= COMPLETED;
    count_delivery(lp, network, terminal, packet, 1);
    if (packet->created < network->warmup)
        return;
    const double latency = ebb_now(lp) - packet->created;
    ebb_histogram(lp, "latency", latency);
    ebb_tally(lp, "hops", packet->hops);
    if (!terminal->incomplete)
        ebb_tally(lp, "source_wait", packet->source_wait);
    if (completed)
        ebb_histogram(lp, "message_latency", latency);
}

static void init(ebb_lp *lp, void *state)
{
    (void)state;
    df_fetch_first_messages(lp);
}

static void forward(ebb_lp *lp, void *state, void *message)
{
    const struct network *network = ebb_shared(lp);
    const struct header *header = message;
    struct terminal *terminal = state;
    switch (header->kind) {
    case PACKET:
        take_packet(lp, network, terminal, message);
        break;
    case CREDIT:
        take_credit(lp, network, terminal, header->vc);
        break;
    case MESSAGE:
        take_message(lp, network, terminal, message);
        break;
    default:
        terminal->awaits_link = false;
        serve_queue(lp, network, terminal);
    }
}

static void reverse(ebb_lp *lp, void *state, void *message)
{
    const struct header *header = message;
    const uint32_t bits = *ebb_bits(lp);
    struct terminal *terminal = state;
    if (bits & BEGAN_WAIT)
        terminal->awaits_link = false;
    if (bits & SENT_PACKET) {
        terminal->credits_in_use[bits % VCS]--;
        terminal->sent--;
    }
    if (bits & RETURNED_CREDIT)
        terminal->credits_in_use[header->vc]++;
    if (header->kind == PACKET)
        count_delivery(lp, ebb_shared(lp), terminal, message, -1);
    if (header->kind == MESSAGE) {
        terminal->serial--;
        count_offer(lp, ebb_shared(lp), terminal, message, -1);
    }
    if (header->kind == LINK_FREE)
        terminal->awaits_link = true;
}

static void finish(ebb_lp *lp, void *state)
{
    const struct network *network = ebb_shared(lp);
    const struct lp_address self = address_of(&network->topology, ebb_self(lp));
    if (network->utilisation)
        df_write_utilisation(lp, "injection", self.terminal, self.router,
                             &((struct terminal *)state)->sender);
}

void df_terminal_add_totals(const void *state, int64_t *totals)
{
    const struct terminal *terminal = state;
    totals[SENT] += terminal->sent;
    totals[DELIVERED] += terminal->delivered;
    totals[MESSAGES] += terminal->messages;
    totals[MEASURED_BYTES] += terminal->measured_bytes;
    totals[MEASURED_MINIMAL] += terminal->measured_minimal;
    totals[OFFERED_PACKETS] += terminal->offered_packets;
    totals[OFFERED_BYTES] += terminal->offered_bytes;
    totals[INCOMPLETE] += terminal->incomplete;
    for (int vc = 0; vc < VCS; vc++)
        totals[CREDITS_IN_USE] += terminal->credits_in_use[vc];
}

static void pack(ebb_lp *lp, const void *state)
{
    const struct terminal *terminal = state;
    df_fifo_pack(lp, &terminal->outgoing, sizeof(struct outgoing));
    df_assembly_pack(lp, terminal->incoming);
}

static void unpack(ebb_lp *lp, void *state)
{
    struct terminal *terminal = state;
    if (ebb_saved_version(lp) == 0) {
        ebb_unpack(lp, terminal, TERMINAL_SIZE_IN_VERSION_0);
        terminal->incomplete = ebb_now(lp) > ((const struct network *)ebb_shared(lp))->warmup;
    }
    df_fifo_unpack(lp, &terminal->outgoing, sizeof(struct outgoing));
    terminal->incoming = df_assembly_unpack(lp);
}

void df_unpack_old_message(ebb_lp *lp, const void *message, size_t size)
{
    ebb_pack(lp, message, size);
    if (((const struct header *)message)->kind == PACKET)
        ebb_pack(lp, &(double){0}, sizeof(struct packet) - PACKET_SIZE_IN_VERSION_0);
}

const ebb_lp_type df_terminal_type = {
    .name = "terminal",
    .state_size = sizeof(struct terminal),
    .init = init,
    .forward = forward,
    .reverse = reverse,
    .finish = finish,
    .pack = pack,
    .unpack = unpack,
    .unpack_message = df_unpack_old_message,
};
