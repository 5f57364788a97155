/* network.h: what the three kinds of LP share: the machine, and the events that they exchange.
 * LPs are numbered router by router: the router, its terminals, and a process for each of those.
 *
 *   process --message--> terminal --packet--> router --packet--> ... router --packet--> terminal
 *                                 <--credit--        <--credit--
 */
#pragma once

#include "schedule.h"
#include "topology.h"

enum { VCS = 4 };
enum routing { MINIMAL, VALIANT, UGAL };
enum pattern { UNIFORM, WORST, TRANSPOSE, NEIGHBOR, FROM_FILE };

struct link_timing {
    double bandwidth, latency;
};

struct network {
    struct topology topology;
    struct link_timing links[LINK_KINDS];
    double router_delay, lookahead, group_lookahead;
    uint32_t buffer, packet_bytes;
    enum routing routing;
    int64_t ugal_threshold;

    enum pattern pattern;
    double load;
    uint64_t message_bytes;
    double slot;        /* the time that one message takes to leave its terminal */
    uint32_t grid_side; /* of the transpose */
    struct schedule schedule;
    uint64_t origin; /* the time of the file at which the run's clock starts; see origin.c */

    double warmup, given_end;
    ebb_file *utilisation;
};

/* Every event for a router or a terminal starts with a header. A credit is nothing more. */
enum event_kind { PACKET, CREDIT, MESSAGE, LINK_FREE };

struct header {
    uint8_t kind, vc;
    uint16_t port; /* of the router that gets it */
};

struct message {
    struct header header;
    uint32_t destination;
    uint64_t bytes;
};

#define NO_ROUTER UINT32_MAX

struct packet {
    struct header header;
    uint16_t hops, detoured;
    uint32_t destination;
    uint32_t via;            /* the intermediate router, until the packet has reached it */
    uint32_t source, serial; /* name its message */
    uint64_t bytes, message_bytes;
    double created;
    double source_wait; /* from then until it left its terminal */
};

/* Version 0 of the model, which 1.0.0 had, lacked the last field. */
#define PACKET_SIZE_IN_VERSION_0 offsetof(struct packet, source_wait)
void df_unpack_old_message(ebb_lp *lp, const void *message, size_t size);

/* The sending end of a link. It stands for the output queue too: that is first in, first out and
 * unbounded, so a packet's departure is known as soon as it joins. */
struct sender {
    double free_at;
    double busy; /* from the warm-up until `free_at` */
};

/* What the report adds up over the LPs. */
enum total {
    SENT,
    DELIVERED,
    MESSAGES,
    MEASURED_BYTES,
    MEASURED_MINIMAL,
    OFFERED_PACKETS,
    OFFERED_BYTES,
    CREDITS_IN_USE,
    INCOMPLETE,
    TOTALS
};

ebb_lp_type df_router_type(const struct topology *topology);
extern const ebb_lp_type df_terminal_type, df_process_type;

void df_router_add_totals(const struct network *network, const void *state, int64_t *totals);
void df_terminal_add_totals(const void *state, int64_t *totals);

/* A process must send each message one lookahead before its time. A terminal calls this in init
 * to fetch those that are too early for that. */
void df_fetch_first_messages(ebb_lp *lp);

/* For a --messages file: sets the origin in setup, keeps it in checkpoints, and ends the run at an
 * --end that was given in the file's time. */
void df_choose_origin(ebb_sim *sim, struct network *network);
void df_pack_origin(ebb_lp *stand_in, const void *shared);
void df_unpack_origin(ebb_lp *stand_in, void *shared);
void df_stop_at_end(ebb_sim *sim, void *shared);

/* Writes a link's row of the --utilisation file. */
void df_write_utilisation(ebb_lp *lp, const char *kind, uint32_t from, uint32_t to,
                          const struct sender *sender);
void df_report(ebb_sim *sim, void *shared);

enum role { ROUTER, TERMINAL, PROCESS };

/* What an LP's id says. */
struct lp_address {
    enum role role;
    uint32_t router;
    uint32_t port, terminal; /* of a terminal and of its process */
};

static inline ebb_id router_lp(const struct topology *topology, uint32_t router)
{
    return (ebb_id)router * (1 + 2 * topology->p);
}

static inline ebb_id terminal_lp(const struct topology *topology, uint32_t router, uint32_t port)
{
    return router_lp(topology, router) + 1 + port;
}

static inline struct lp_address address_of(const struct topology *topology, ebb_id lp)
{
    const uint32_t p = topology->p, router = (uint32_t)(lp / (1 + 2 * p));
    const uint32_t offset = (uint32_t)(lp - router_lp(topology, router));
    const uint32_t port = offset - 1 - (offset > p ? p : 0);
    return (struct lp_address){(enum role)((offset > 0) + (offset > p)), router, port,
                               router * p + port};
}

/* Unlike fmax, one instruction. */
static inline double later(double a, double b)
{
    return a > b ? a : b;
}

static inline double time_to_send(const struct network *network, enum link_kind kind,
                                  uint64_t bytes)
{
    return (double)(int64_t)bytes / network->links[kind].bandwidth;
}

static inline void occupy(ebb_lp *lp, const struct network *network, struct sender *sender,
                          double start, double duration)
{
    EBB_SAVE(lp, *sender);
    sender->free_at = start + duration;
    sender->busy += later(0, sender->free_at - later(start, network->warmup));
}
