/* A router moves each packet from its input queue to an output as soon as it can take a credit.
 * Most packets never wait, and `reverse` undoes those by hand. One credit can set any number of
 * waiting packets moving, so whatever touches a queue is saved instead. */
#include "fifo.h"
#include "network.h"

enum { VC_TO_INTERMEDIATE = 0, VC_TO_TARGET = 2, VC_AFTER_GLOBAL = 1 };

/* One virtual channel of one port. */
struct lane {
    uint16_t port, vc;
};

/* A packet in an input queue. It is given its `output` when it comes to the head. */
struct arrival {
    struct packet packet;
    double tail_at;
    struct lane output;
};

/* A port gets these when a packet first has to wait at it or for it. */
struct queues {
    struct fifo arrivals[VCS];
    struct fifo blocked[VCS]; /* the input lanes whose heads wait for this port's credits */
};

struct port {
    struct sender sender;
    uint32_t credits_in_use[VCS];
    struct queues *queues;
};

struct router {
    struct router_coords coords;
    struct port ports[];
};

/* An event's bits: what it did to the credits of which lane. */
enum { TOOK_CREDIT = 1 << 30, RETURNED_CREDIT = 1 << 29, LANE_BITS = (1 << 18) - 1 };

static int64_t congestion(const struct port *port)
{
    int64_t credits = 0;
    for (int vc = 0; vc < VCS; vc++)
        credits += port->credits_in_use[vc];
    return credits;
}

static uint32_t minimal_port(ebb_lp *lp, const struct topology *topology,
                             const struct router *router, uint32_t terminal)
{
    const uint32_t target = terminal / topology->p;
    if (target == router_at(topology, router->coords))
        return terminal % topology->p;
    return df_port_towards(lp, topology, router->coords, coords_of(topology, target));
}

/* Decides whether the packet takes a detour. Returns its first port. */
static uint32_t route_from_source(ebb_lp *lp, const struct network *network,
                                  const struct router *router, struct packet *packet)
{
    const struct topology *topology = &network->topology;
    const uint32_t direct = minimal_port(lp, topology, router, packet->destination);
    if (network->routing == MINIMAL ||
        packet->destination / (topology->p * topology->a) == router->coords.group)
        return direct;
    const uint32_t via = (uint32_t)ebb_below(lp, topology->routers);
    const struct router_coords coords = coords_of(topology, via);
    if (coords.group == router->coords.group)
        return direct;
    const uint32_t detour = df_port_towards(lp, topology, router->coords, coords);
    if (network->routing == UGAL &&
        congestion(&router->ports[direct]) <=
            2 * congestion(&router->ports[detour]) + network->ugal_threshold)
        return direct;
    packet->via = via;
    packet->detoured = true;
    return detour;
}

/* Along a path the VC never falls, and it rises before a kind of link repeats: no deadlock. */
static struct lane route(ebb_lp *lp, const struct network *network, const struct router *router,
                         struct packet *packet)
{
    const struct topology *topology = &network->topology;
    uint32_t port, vc = packet->header.vc;
    if (packet->via == router_at(topology, router->coords)) {
        packet->via = NO_ROUTER;
        vc = VC_TO_TARGET;
    }
    if (!packet->hops) {
        port = route_from_source(lp, network, router, packet);
        vc = packet->detoured ? VC_TO_INTERMEDIATE : VC_TO_TARGET;
    } else if (packet->via != NO_ROUTER) {
        port = df_port_towards(lp, topology, router->coords, coords_of(topology, packet->via));
    } else {
        port = minimal_port(lp, topology, router, packet->destination);
    }
    if (port >= topology->first_global)
        vc |= VC_AFTER_GLOBAL;
    return (struct lane){(uint16_t)port, (uint16_t)vc};
}

/* Sends a packet or a credit out of a port, `wait` from now, and addresses its header. */
static void send_out(ebb_lp *lp, const struct network *network, const struct router *router,
                     struct lane lane, double wait, struct header *header, size_t size)
{
    const struct topology *topology = &network->topology;
    const enum link_kind kind = kind_of_port(topology, lane.port);
    ebb_id to;
    header->vc = (uint8_t)lane.vc;
    if (kind == TERMINAL_LINK) {
        to = terminal_lp(topology, router_at(topology, router->coords), lane.port);
    } else {
        const struct link_end end = df_far_end(topology, router->coords, lane.port);
        header->port = (uint16_t)end.port;
        to = router_lp(topology, end.router);
    }
    ebb_send(lp, to, wait + (network->router_delay + network->links[kind].latency), header, size);
}

/* Moves a packet to its output queue, and sends the credit for the slot that it leaves. */
static void move(ebb_lp *lp, const struct network *network, struct router *router,
                 struct arrival *arrival)
{
    struct packet *packet = &arrival->packet;
    const struct lane input = {packet->header.port, packet->header.vc};
    struct header credit = {.kind = CREDIT};
    send_out(lp, network, router, input, 0, &credit, sizeof credit);

    struct sender *sender = &router->ports[arrival->output.port].sender;
    const enum link_kind kind = kind_of_port(&network->topology, arrival->output.port);
    const double now = ebb_now(lp), duration = time_to_send(network, kind, packet->bytes);
    /* The head cuts through, but not so early that the tail would leave before it has come. */
    const double start = later(later(now, sender->free_at), arrival->tail_at - duration);
    occupy(lp, network, sender, start, duration);
    /* A router acts on a packet's head, a terminal on its tail. */
    const double wait = start - now + (kind == TERMINAL_LINK ? duration : 0);
    packet->hops += kind != TERMINAL_LINK;
    send_out(lp, network, router, arrival->output, wait, &packet->header, sizeof *packet);
}

static uint32_t *credits_of(struct router *router, struct lane lane)
{
    return &router->ports[lane.port].credits_in_use[lane.vc];
}

static bool needs_credit(const struct network *network, struct lane lane)
{
    return lane.port >= network->topology.p;
}

static struct queues *queues_of(ebb_lp *lp, struct router *router, struct lane lane)
{
    struct port *port = &router->ports[lane.port];
    if (!port->queues) {
        ebb_save(lp, &port->queues, sizeof(struct queues *));
        port->queues = ebb_alloc(lp, sizeof *port->queues);
    }
    return port->queues;
}

/* Routes the head of an input lane. If its output has no credit, puts the lane in line for one. */
static bool route_head(ebb_lp *lp, const struct network *network, struct router *router,
                       struct arrival *head)
{
    const struct lane output = head->output = route(lp, network, router, &head->packet);
    if (*credits_of(router, output) < network->buffer)
        return true;
    const struct lane input = {head->packet.header.port, head->packet.header.vc};
    df_fifo_push(lp, &queues_of(lp, router, output)->blocked[output.vc], &input, sizeof input);
    return false;
}

static void record_credit(ebb_lp *lp, uint32_t what, struct lane lane)
{
    *ebb_bits(lp) = what | (uint32_t)(lane.port * VCS + lane.vc);
}

static void take_packet(ebb_lp *lp, const struct network *network, struct router *router,
                        const struct packet *packet)
{
    const struct lane input = {packet->header.port, packet->header.vc};
    const enum link_kind kind = kind_of_port(&network->topology, input.port);
    struct arrival arrival = {.packet = *packet,
                              .tail_at = ebb_now(lp) + time_to_send(network, kind, packet->bytes)};
    const struct queues *queues = router->ports[input.port].queues;
    if ((queues && fifo_front(&queues->arrivals[input.vc])) ||
        !route_head(lp, network, router, &arrival)) {
        df_fifo_push(lp, &queues_of(lp, router, input)->arrivals[input.vc], &arrival,
                     sizeof arrival);
        return;
    }
    if (needs_credit(network, arrival.output)) {
        ++*credits_of(router, arrival.output);
        record_credit(lp, TOOK_CREDIT, arrival.output);
    }
    move(lp, network, router, &arrival);
}

/* The head has been handed a credit. Those behind it follow until one has to wait. */
static void release(ebb_lp *lp, const struct network *network, struct router *router,
                    struct fifo *arrivals)
{
    struct arrival *head = fifo_front(arrivals);
    EBB_SAVE(lp, *head);
    for (;;) {
        move(lp, network, router, head);
        df_fifo_pop(lp, arrivals);
        if (!(head = fifo_front(arrivals)))
            return;
        EBB_SAVE(lp, *head);
        if (!route_head(lp, network, router, head))
            return;
        uint32_t *credits = credits_of(router, head->output);
        EBB_SAVE(lp, *credits);
        *credits += needs_credit(network, head->output);
    }
}

static void take_credit(ebb_lp *lp, const struct network *network, struct router *router,
                        struct lane lane)
{
    struct queues *queues = router->ports[lane.port].queues;
    const struct lane *first = queues ? fifo_front(&queues->blocked[lane.vc]) : NULL;
    if (first) {
        const struct lane input = *first;
        df_fifo_pop(lp, &queues->blocked[lane.vc]);
        release(lp, network, router, &router->ports[input.port].queues->arrivals[input.vc]);
    } else if (*credits_of(router, lane)) {
        --*credits_of(router, lane);
        record_credit(lp, RETURNED_CREDIT, lane);
    } else {
        ebb_fail(lp, "port %d got a credit that it had not spent", lane.port);
    }
}

static void init(ebb_lp *lp, void *state)
{
    const struct network *network = ebb_shared(lp);
    const uint32_t self = address_of(&network->topology, ebb_self(lp)).router;
    ((struct router *)state)->coords = coords_of(&network->topology, self);
}

static void forward(ebb_lp *lp, void *state, void *message)
{
    const struct header *header = message;
    if (header->kind == PACKET)
        take_packet(lp, ebb_shared(lp), state, message);
    else
        take_credit(lp, ebb_shared(lp), state, (struct lane){header->port, header->vc});
}

static void reverse(ebb_lp *lp, void *state, void *message)
{
    (void)message;
    const uint32_t bits = *ebb_bits(lp);
    const struct lane lane = {(uint16_t)((bits & LANE_BITS) / VCS), bits % VCS};
    if (bits & TOOK_CREDIT)
        --*credits_of(state, lane);
    if (bits & RETURNED_CREDIT)
        ++*credits_of(state, lane);
}

static void finish(ebb_lp *lp, void *state)
{
    static const char *const KINDS[] = {"ejection", "local", "global"};
    const struct network *network = ebb_shared(lp);
    const struct topology *topology = &network->topology;
    const struct router *router = state;
    const uint32_t self = router_at(topology, router->coords);
    if (!self)
        ebb_fprintf(lp, network->utilisation, "kind,from,to,utilisation\n");
    for (uint32_t port = 0; network->utilisation && port < topology->ports; port++) {
        if (!df_is_connected(topology, router->coords, port))
            continue;
        const enum link_kind kind = kind_of_port(topology, port);
        const uint32_t to = kind == TERMINAL_LINK
                                ? self * topology->p + port
                                : df_far_end(topology, router->coords, port).router;
        df_write_utilisation(lp, KINDS[kind], self, to, &router->ports[port].sender);
    }
}

void df_router_add_totals(const struct network *network, const void *state, int64_t *totals)
{
    const struct router *router = state;
    for (uint32_t port = 0; port < network->topology.ports; port++)
        totals[CREDITS_IN_USE] += congestion(&router->ports[port]);
}

static void pack(ebb_lp *lp, const void *state)
{
    const struct network *network = ebb_shared(lp);
    for (uint32_t port = 0; port < network->topology.ports; port++) {
        const struct queues *queues = ((const struct router *)state)->ports[port].queues;
        for (int vc = 0; queues && vc < VCS; vc++) {
            df_fifo_pack(lp, &queues->arrivals[vc], sizeof(struct arrival));
            df_fifo_pack(lp, &queues->blocked[vc], sizeof(struct lane));
        }
    }
}

static void unpack_arrivals(ebb_lp *lp, struct fifo *arrivals)
{
    if (ebb_saved_version(lp) > 0) {
        df_fifo_unpack(lp, arrivals, sizeof(struct arrival));
        return;
    }
    for (uint64_t count = df_fifo_unpack_count(lp); count; count--) {
        struct arrival *arrival = df_fifo_append(lp, arrivals, sizeof *arrival);
        ebb_unpack(lp, &arrival->packet, PACKET_SIZE_IN_VERSION_0);
        ebb_unpack(lp, (char *)arrival + sizeof arrival->packet,
                   sizeof *arrival - sizeof arrival->packet);
    }
}

static size_t router_size(const struct topology *topology)
{
    return sizeof(struct router) + topology->ports * sizeof(struct port);
}

static void unpack(ebb_lp *lp, void *state)
{
    const struct network *network = ebb_shared(lp);
    if (ebb_saved_version(lp) == 0)
        ebb_unpack(lp, state, router_size(&network->topology));
    for (uint32_t index = 0; index < network->topology.ports; index++) {
        struct port *port = &((struct router *)state)->ports[index];
        /* The old pointer leads nowhere, but still says whether there were queues. */
        if (!port->queues)
            continue;
        port->queues = ebb_alloc(lp, sizeof *port->queues);
        for (int vc = 0; vc < VCS; vc++) {
            unpack_arrivals(lp, &port->queues->arrivals[vc]);
            df_fifo_unpack(lp, &port->queues->blocked[vc], sizeof(struct lane));
        }
    }
}

ebb_lp_type df_router_type(const struct topology *topology)
{
    return (ebb_lp_type){
        .name = "router",
        .state_size = router_size(topology),
        .init = init,
        .forward = forward,
        .reverse = reverse,
        .finish = finish,
        .pack = pack,
        .unpack = unpack,
        .unpack_message = df_unpack_old_message,
    };
}
