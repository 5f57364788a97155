/* bundles.h: packets of events for another host leave together, in one message. Where every rank
 * talks to every other, a rank then fills one buffer a host, not one a rank.
 * A bundle goes to the receiver of its first packet, which passes the others on to the other ranks
 * of its host. That spreads the work, and spares ranks that get no events; but packets from one
 * rank to another can take different ways, and overtake each other. Zeroed, there are none. */
#pragma once

#include "base/map.h"
#include "net/transport.h"

struct bundles {
    struct map by_host;
    struct bundle *listed; /* all that hold packets are among these */
};

/* Returns a message that is ready to leave, or NULL. */
struct packet *bundles_add(struct bundles *bundles, int host, struct packet *packet);
/* Returns each of the messages that are only partly full, and then NULL. */
struct packet *bundles_take(struct bundles *bundles);
void bundles_destroy(struct bundles *bundles);

/* Returns each packet of a message of the kind PACKET_BUNDLE, from a `cursor` of 0, and then NULL.
 * A packet's peer is its receiver. */
struct packet *bundle_next(const struct packet *bundle, size_t *cursor);
