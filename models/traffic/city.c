#include "city.h"

#include <stdalign.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>

/* Stands before each array. */
struct block {
    alignas(max_align_t) struct block *next;
    struct block *previous;
    size_t size;
};

void city_fail(struct city *city, const char *format, ...)
{
    char text[2048];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);
    ebb_refuse(city->sim, "%s", text);
    longjmp(*city->fail_jump, 1);
}

bool city_try(struct city *city, void (*work)(void *arg), void *arg)
{
    jmp_buf here, *const outer = city->fail_jump;
    city->fail_jump = &here;
    if (setjmp(here)) {
        city->fail_jump = outer;
        return false;
    }
    work(arg);
    city->fail_jump = outer;
    return true;
}

/* Routes and legs are read all over, so small pages would cost a walk of the page table each time.
 */
static void prefer_huge_pages(struct block *block)
{
#ifdef MADV_HUGEPAGE
    const size_t offset = (uintptr_t)block % 4096;
    if (block->size >= 4 << 20)
        madvise((char *)block - offset, offset + sizeof *block + block->size, MADV_HUGEPAGE);
#endif
}

/* Points the neighbours in the list at a block that is new or has moved. */
static void *attach(struct city *city, struct block *block, size_t size)
{
    if (!block)
        city_fail(city, "out of memory: the city needs %zu more bytes", size);
    block->size = size;
    prefer_huge_pages(block);
    *(block->previous ? &block->previous->next : &city->blocks) = block;
    if (block->next)
        block->next->previous = block;
    return block + 1;
}

void *city_alloc(struct city *city, size_t count, size_t size)
{
    struct block *block = calloc(1, sizeof *block + count * size);
    if (block)
        block->next = city->blocks;
    return attach(city, block, count * size);
}

void *city_reserve(struct city *city, void *array, size_t count, size_t size)
{
    if (!array)
        return city_alloc(city, count, size);
    struct block *block = (struct block *)array - 1;
    if (count * size <= block->size)
        return array;
    const size_t larger = count * size + block->size / 2;
    return attach(city, realloc(block, sizeof *block + larger), larger);
}

static struct block *detach(struct city *city, void *array)
{
    struct block *block = (struct block *)array - 1;
    *(block->previous ? &block->previous->next : &city->blocks) = block->next;
    if (block->next)
        block->next->previous = block->previous;
    return block;
}

void city_free(struct city *city, void *array)
{
    if (array)
        free(detach(city, array));
}

void city_destroy(struct city *city)
{
    for (struct block *block = city->blocks, *next; block; block = next) {
        next = block->next;
        free(block);
    }
    city->blocks = NULL;
}

void city_gather(struct city *city, struct words *words)
{
    if (ebb_ranks(city->sim) == 1)
        return;
    const size_t word = sizeof *words->items;
    int64_t count = (int64_t)words->count;
    ebb_sum_integers(city->sim, &count, 1);
    if (!count)
        return;
    words->items = city_reserve(city, words->items, (size_t)count, word);
    size_t size = 0;
    void *all = ebb_gather(city->sim, words->items, words->count * word, &size);
    if (!all)
        city_fail(city, "the ranks could not exchange their routes");
    memcpy(words->items, all, size);
    words->count = size / word;
    free(all);
}

void city_broadcast_together(struct city *city, void *bytes, size_t size)
{
    void *all = ebb_gather(city->sim, bytes, ebb_rank(city->sim) ? 0 : size, &size);
    if (!all)
        city_fail(city, "rank 0 could not hand on the city");
    memcpy(bytes, all, size);
    free(all);
}

void *city_share_array_together(struct city *city, void *array, size_t count, size_t size)
{
    struct block *block = NULL;
    size_t bytes = sizeof *block;
    if (!ebb_rank(city->sim)) {
        bytes += array ? count * size : 0;
        block = detach(city, array ? array : city_alloc(city, 0, 1));
    }
    const struct block *shared = ebb_share_input(city->sim, block, &bytes);
    if (!shared)
        city_fail(city, "rank 0 could not hand on the city");
    return bytes > sizeof *block ? (void *)(shared + 1) : NULL;
}

/* Names can then be listed, but no longer found. */
static void share_names_together(struct city *city, struct names *names)
{
    if (!ebb_rank(city->sim))
        city_free(city, names->table);
    names->table = NULL;
    CITY_SHARE(city, names->text, names->size);
    CITY_SHARE(city, names->starts, names->count);
}

void city_share_together(struct city *city)
{
    if (ebb_rank(city->sim))
        city_destroy(city);
    city_broadcast_together(city, &city->nodes, sizeof *city - offsetof(struct city, nodes));
    CITY_SHARE(city, city->nodes, city->node_count);
    CITY_SHARE(city, city->links, city->link_count);
    CITY_SHARE(city, city->legs, city->leg_count);
    CITY_SHARE(city, city->routes, city->routes_size);
    CITY_SHARE(city, city->vehicles, city->vehicle_count);
    CITY_SHARE(city, city->bans.items, city->bans.count);
    CITY_SHARE(city, city->person_order, city->person_count);
    struct incidence *both[] = {&city->in, &city->out};
    for (int i = 0; i < 2; i++) {
        CITY_SHARE(city, both[i]->starts, city->node_count + 1);
        CITY_SHARE(city, both[i]->links, city->link_count);
    }
    share_names_together(city, &city->node_names);
    share_names_together(city, &city->link_names);
    share_names_together(city, &city->person_names);
    share_names_together(city, &city->labels);
}

char *city_copy_text(struct city *city, const char *text)
{
    return memcpy(city_alloc(city, strlen(text) + 1, 1), text, strlen(text));
}

/* The slot that holds the name's number plus 1, or the empty one where it would go. */
static uint32_t *slot_of(const struct names *names, const char *name)
{
    uint64_t hash = 0;
    for (const char *c = name; *c; c++)
        hash = (hash + (unsigned char)*c) * 0x9e3779b97f4a7c15U;
    for (uint32_t at = (uint32_t)(hash >> 32);; at++) {
        uint32_t *slot = &names->table[at & (names->slots - 1)];
        if (!*slot || !strcmp(names->text + names->starts[*slot - 1], name))
            return slot;
    }
}

uint32_t city_find_name(const struct names *names, const char *name)
{
    return names->count ? *slot_of(names, name) - 1 : NONE;
}

static void check_count(struct city *city, uint32_t count, const char *what)
{
    if (count >= MOST_ITEMS)
        city_fail(city, "a city can have at most %d %s", MOST_ITEMS, what);
}

uint32_t city_add_name(struct city *city, struct names *names, const char *name)
{
    if (names->count >= names->slots / 2) {
        check_count(city, names->count, "ids of a kind");
        city_free(city, names->table);
        names->slots = names->slots ? 2 * names->slots : 16;
        names->table = city_alloc(city, names->slots, sizeof *names->table);
        for (uint32_t i = 0; i < names->count; i++)
            *slot_of(names, names->text + names->starts[i]) = i + 1;
    }
    uint32_t *slot = slot_of(names, name);
    if (*slot)
        return *slot - 1;
    const size_t size = strlen(name) + 1;
    names->text = city_reserve(city, names->text, names->size + size, 1);
    names->starts = city_reserve(city, names->starts, names->count + 1, sizeof *names->starts);
    memcpy(names->text + names->size, name, size);
    names->starts[names->count] = names->size;
    names->size += size;
    *slot = ++names->count;
    return *slot - 1;
}

struct name city_name(const struct names *names, uint32_t index)
{
    struct name name;
    if (index < names->count)
        snprintf(name.text, sizeof name.text, "%s", names->text + names->starts[index]);
    else
        snprintf(name.text, sizeof name.text, "%u", index + 1);
    return name;
}

void city_set_modes(struct city *city, const char *road_modes)
{
    city_add_vehicle(city);
    city_add_name(city, &city->labels, "car");
    for (size_t length; *(road_modes += strspn(road_modes, ", ")); road_modes += length) {
        struct name name = {0};
        length = strcspn(road_modes, ", ");
        memcpy(name.text, road_modes, length < LONGEST_NAME ? length : LONGEST_NAME);
        const uint32_t mode = city_add_name(city, &city->labels, name.text);
        if (mode >= MOST_MODES)
            city_fail(city, "--modes: there can be at most %d, with car", MOST_MODES);
        city->road_modes |= 1U << mode;
    }
    city->mode_count = city->labels.count;
}

void city_add_vehicle(struct city *city)
{
    const struct vehicle_type standard = {.pcu = 1, .flow = 1, .top_speed = INFINITY, .size = 1};
    city->vehicles = city_reserve(city, city->vehicles, city->vehicle_count + 1, sizeof standard);
    city->vehicles[city->vehicle_count++] = standard;
}

uint32_t city_add_node(struct city *city, struct node node)
{
    check_count(city, city->node_count, "nodes");
    city->nodes = city_reserve(city, city->nodes, city->node_count + 1, sizeof node);
    city->nodes[city->node_count] = node;
    return city->node_count++;
}

uint32_t city_add_link(struct city *city, struct link link)
{
    check_count(city, city->link_count, "links");
    city->links = city_reserve(city, city->links, city->link_count + 1, sizeof link);
    link.capacity = fmin(link.capacity, MOST_FLOW);
    city->links[city->link_count] = link;
    return city->link_count++;
}

struct leg *city_add_leg(struct city *city, struct leg leg)
{
    check_count(city, city->leg_count, "legs");
    city->legs = city_reserve(city, city->legs, city->leg_count + 1, sizeof leg);
    city->person_count += leg.first;
    leg.person = city->person_count - 1;
    leg.route = NONE;
    city->legs[city->leg_count] = leg;
    return &city->legs[city->leg_count++];
}

uint32_t city_extend_routes(struct city *city, const uint32_t *links, size_t count)
{
    const size_t start = city->routes_size;
    if (start + count > NONE)
        city_fail(city, "all routes together can have at most %u links", NONE);
    city->routes = city_reserve(city, city->routes, start + count, sizeof *links);
    for (size_t i = 0; i < count; i++)
        city->routes[start + i] = links[i];
    city->routes_size += count;
    return (uint32_t)start;
}

uint32_t city_extend_route(struct city *city, uint32_t link)
{
    return city_extend_routes(city, &link, 1);
}

static void index_by_end(struct city *city, struct incidence *index, bool by_head)
{
    city_free(city, index->starts);
    city_free(city, index->links);
    uint32_t *starts = index->starts = city_alloc(city, city->node_count + 2, sizeof *starts);
    index->links = city_alloc(city, city->link_count, sizeof *index->links);
    for (uint32_t i = 0; i < city->link_count; i++)
        starts[(by_head ? city->links[i].to : city->links[i].from) + 2]++;
    for (uint32_t node = 0; node < city->node_count; node++)
        starts[node + 2] += starts[node + 1];
    for (uint32_t i = 0; i < city->link_count; i++)
        index->links[starts[(by_head ? city->links[i].to : city->links[i].from) + 1]++] = i;
}

void city_index_links(struct city *city)
{
    index_by_end(city, &city->in, true);
    index_by_end(city, &city->out, false);
}
