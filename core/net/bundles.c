#include "net/bundles.h"

#include "base/memory.h"

#include <stdlib.h>
#include <string.h>

/* Stands before each packet's bytes. */
struct label {
    int32_t receiver;
    uint16_t kind, size;
};

struct bundle {
    struct packet_list packets;
    size_t size; /* with their labels */
    bool listed;
    struct bundle *next_listed;
};

static struct packet *pack_bundle(struct bundle *bundle)
{
    struct packet_list *packets = &bundle->packets;
    const size_t size = bundle->size;
    bundle->size = 0;
    if (packets->first == packets->last)
        return packet_list_take(packets, NULL);

    struct packet *message = packet_create(packets->first->peer, PACKET_BUNDLE, size);
    for (struct packet *packet; (packet = packet_list_take(packets, NULL)); free(packet)) {
        const struct label label = {packet->peer, (uint16_t)packet->kind, (uint16_t)packet->size};
        memcpy(message->bytes + message->size, &label, sizeof label);
        memcpy(message->bytes + message->size + sizeof label, packet->bytes, packet->size);
        message->size += sizeof label + packet->size;
    }
    return message;
}

struct packet *bundles_add(struct bundles *bundles, int host, struct packet *packet)
{
    if (packet->size > PACKET_BYTES / 2)
        return packet;
    struct bundle *bundle = map_get(&bundles->by_host, (uint64_t)host);
    if (!bundle)
        map_put(&bundles->by_host, (uint64_t)host,
                bundle = must_allocate_zeroed(1, sizeof *bundle));
    if (!bundle->listed) {
        bundle->listed = true;
        bundle->next_listed = bundles->listed;
        bundles->listed = bundle;
    }
    const size_t size = sizeof(struct label) + packet->size;
    struct packet *full = bundle->size + size > PACKET_BYTES ? pack_bundle(bundle) : NULL;
    packet_list_push(&bundle->packets, packet);
    bundle->size += size;
    return full;
}

struct packet *bundles_take(struct bundles *bundles)
{
    struct bundle *bundle = bundles->listed;
    if (!bundle)
        return NULL;
    bundles->listed = bundle->next_listed;
    bundle->listed = false;
    return pack_bundle(bundle);
}

void bundles_destroy(struct bundles *bundles)
{
    size_t cursor = 0;
    for (struct bundle *bundle; (bundle = map_next(&bundles->by_host, &cursor));)
        free(bundle);
    map_destroy(&bundles->by_host);
}

struct packet *bundle_next(const struct packet *bundle, size_t *cursor)
{
    if (*cursor == bundle->size)
        return NULL;
    struct label label;
    memcpy(&label, bundle->bytes + *cursor, sizeof label);
    struct packet *packet = packet_create(label.receiver, label.kind, label.size);
    memcpy(packet->bytes, bundle->bytes + *cursor + sizeof label, packet->size = label.size);
    *cursor += sizeof label + label.size;
    return packet;
}
