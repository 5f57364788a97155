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
    packet_list_insert(list, list->last, packet);
}

void packet_list_insert(struct packet_list *list, struct packet *previous, struct packet *packet)
{
    struct packet **link = previous ? &previous->next : &list->first;
    packet->next = *link;
    *link = packet;
    if (list->last == previous)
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
