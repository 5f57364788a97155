/* city.h: the roads, the people and their routes. Every rank holds all of it, and only a pause
 * changes it. Units are metres and seconds. */
#pragma once

#include <ebb.h>

#include <math.h>
#include <setjmp.h>

#define NONE UINT32_MAX

enum {
    HORIZON = 100000000,  /* the second at which the clock stops, after three years */
    MOST_ITEMS = 1 << 29, /* of nodes, of links and of legs */
    LONGEST_NAME = 250,   /* in bytes */
    MOST_FLOW = 1000000,  /* cars a second; a greater capacity counts as this */
};

/* Strings numbered from 0 in the order in which they were added. */
struct names {
    char *text;
    size_t size, *starts;
    uint32_t count, slots, *table;
};

struct node {
    double x, y;     /* NaN if unknown */
    bool no_through; /* a route may only start or end here */
};

struct link {
    uint32_t from, to;
    double length, free_time;
    double capacity, space; /* cars a second and cars, before the flow and storage factors */
    double b, power;        /* of the delay function of the static assignment */
    double surcharge;       /* the assignment's cost beyond time */
    bool for_cars;
};

/* A leg of a plan, with the activity before it. A person's legs are consecutive. */
struct leg {
    uint32_t route;  /* a place in `routes`, or NONE */
    uint32_t detour; /* what the last pause put in its stead, or NONE */
    bool by_car, first, last, reroutes;
    bool broken; /* the file gave a route that cannot be followed */
    uint32_t person;
    uint32_t from, to;            /* links */
    uint32_t mode, before, after; /* in `labels`: the mode and the types of the two activities */
    int32_t earliest;             /* the second of departure if no one is ever held up */
    double end_time, duration;    /* of the activity; the duration counts if the end is NaN */
    double seconds;               /* that the leg takes, if not by car */
};

/* For each node, a run of links. */
struct incidence {
    uint32_t *starts, *links;
};

struct city {
    ebb_sim *sim;
    jmp_buf *fail_jump;
    struct block *blocks;

    struct node *nodes;
    struct link *links;
    struct leg *legs;
    uint32_t node_count, link_count, leg_count, person_count;
    uint32_t real_link_count; /* those after it are where the cars of a zone start */
    struct incidence in, out;
    bool zoned; /* a trip ends at a node, by whichever link */

    /* Each route is its links, from the one of departure, and then NONE. */
    uint32_t *routes;
    size_t routes_size;

    /* Whatever lies beyond the end of one of these is named by its number, from 1. */
    struct names node_names, link_names, person_names;
    struct names labels;
    uint32_t *person_order; /* by name; NULL if persons have only numbers */
};

/* Rejects the run and jumps to `fail_jump`. Memory needs no care, since the city owns it all. */
_Noreturn void city_fail(struct city *city, const char *format, ...) EBB_FORMAT(2);
/* Returns false if `work` ended in city_fail. */
bool city_try(struct city *city, void (*work)(void *arg), void *arg);

/* Zeroed. */
void *city_alloc(struct city *city, size_t count, size_t size);
/* Returns `array`, which may be NULL, with room for `count` items. New ones are not zeroed. */
void *city_reserve(struct city *city, void *array, size_t count, size_t size);
void city_free(struct city *city, void *array);
void city_destroy(struct city *city);

struct words {
    uint32_t *items;
    size_t count;
};

void city_push(struct city *city, struct words *words, uint32_t word);
/* Replaces this rank's words with those of all ranks. */
void city_gather(struct city *city, struct words *words);

uint32_t city_find_name(const struct names *names, const char *name);
/* Returns the name's number, be it new or old. */
uint32_t city_add_name(struct city *city, struct names *names, const char *name);

struct name {
    char text[LONGEST_NAME + 1];
};

struct name city_name(const struct names *names, uint32_t index);

uint32_t city_add_node(struct city *city, struct node node);
uint32_t city_add_link(struct city *city, struct link link);
/* The leg has no route yet. One marked `first` begins a new person. */
struct leg *city_add_leg(struct city *city, struct leg leg);
/* Appends a link, or the closing NONE, to `routes`, and returns its place. */
uint32_t city_extend_route(struct city *city, uint32_t link);
/* Fills `in` and `out`. */
void city_index_links(struct city *city);
