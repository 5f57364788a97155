#include "net/transport.h"

#include "base/memory.h"

struct packet *packet_create(int peer, enum packet_kind kind, size_t capacity)
{
    struct packet *packet = must_allocate(sizeof *packet + capacity);
    *packet = (struct packet){.peer = peer, .kind = kind};
    return packet;
}

void packet_list_push(struct packet_list *list, struct packet *packet)
{
    packet->next = NULL;
    *(list->last ? &list->last->next : &list->first) = packet;
    list->last = packet;
}

struct packet *packet_list_take(struct packet_list *list, struct packet *previous)
{
    struct packet **link = previous ? &previous->next : &list->first;
    struct packet *packet = *link;
    if (packet) {
        *link = packet->next;
        if (list->last == packet)
            list->last = previous;
    }
    return packet;
}
