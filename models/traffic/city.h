/* city.h: the roads, the people and their routes. Rank 0 builds it, and from then on all ranks of
 * a host read one copy, which nothing changes. Units are metres and seconds. */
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
    MOST_MODES = 32,      /* that use the network */
    CAR = 0,              /* the first of them, even if it is not on the road */
};

/* Strings numbered from 0 in the order in which they were added. */
struct names {
    char *text;
    size_t size, *starts;
    uint32_t count, slots, *table;
};

struct words {
    uint32_t *items;
    size_t count, room; /* there may be more room than it knows */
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
    uint32_t modes;         /* a bit for each that may be routed over it */
};

struct vehicle_type {
    double pcu, flow; /* the cars that it counts as, on the road and against the capacity */
    double top_speed;
    uint32_t size; /* the pcu, in the units in which links count their load */
};

/* A leg of a plan, with the activity before it. A person's legs are consecutive. */
struct leg {
    uint32_t route; /* a place in `routes`, or NONE */
    bool drives, first, last, reroutes;
    bool broken;        /* the file gave a route that cannot be followed */
    bool timed_by_road; /* it is teleported, in a multiple of a car's time on empty roads */
    uint16_t vehicle;   /* its type */
    uint32_t person;
    uint32_t from, to;            /* links */
    uint32_t mode, before, after; /* in `labels`: the mode and the types of the two activities */
    uint32_t routing_mode;        /* likewise: that of the whole trip */
    int32_t earliest;             /* the second of departure if no one is ever held up */
    double end_time, duration;    /* of the activity; the earlier counts, and either may be NaN */
    double seconds, distance;     /* of a leg that is teleported */
};

/* For each node, a run of links. */
struct incidence {
    uint32_t *starts, *links;
};

struct city {
    ebb_sim *sim;
    jmp_buf *fail_jump;
    struct block *blocks;
    struct names notice;
    double progress_every, progress_due;
    /* A run that release 1.0.0 began keeps its rules, since its cars point into those routes. */
    bool as_first_release;

    /* From here on, all ranks get rank 0's. */
    struct node *nodes;
    struct link *links;
    struct leg *legs;
    uint32_t node_count, link_count, leg_count, person_count;
    uint32_t real_link_count; /* those after it are where the cars of a zone start */
    struct incidence in, out;
    bool zoned; /* a trip ends at a node, by whichever link */

    /* The first so many `labels` are the modes that links tell apart. */
    uint32_t mode_count, road_modes;
    uint16_t vehicle_of_mode[MOST_MODES];
    struct vehicle_type *vehicles; /* the first is the standard car */
    uint32_t vehicle_count;
    struct words bans;    /* a mode, links that it may not drive in a row, NONE; and so on */
    int32_t first_second; /* nobody leaves home before it */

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

static inline void city_push(struct city *city, struct words *words, uint32_t word)
{
    enum { AT_A_TIME = 16 };
    if (words->count >= words->room) {
        words->room = words->count + words->count / 8 + AT_A_TIME;
        words->items = city_reserve(city, words->items, words->room, sizeof word);
    }
    words->items[words->count++] = word;
}

/* Replaces this rank's words with those of all ranks. */
void city_gather(struct city *city, struct words *words);

/* Every rank gets rank 0's bytes. */
void city_broadcast_together(struct city *city, void *bytes, size_t size);
/* Gives up rank 0's array, and returns the host's copy of it, or NULL if it is empty. The other
 * ranks' arguments are ignored. */
void *city_share_array_together(struct city *city, void *array, size_t count, size_t size);
#define CITY_SHARE(city, array, count)                                                             \
    ((array) = city_share_array_together(city, array, count, sizeof *(array)))
/* Frees all that the other ranks have allocated, and gives them rank 0's city. */
void city_share_together(struct city *city);

char *city_copy_text(struct city *city, const char *text);
uint32_t city_find_name(const struct names *names, const char *name);
/* Returns the name's number, be it new or old. */
uint32_t city_add_name(struct city *city, struct names *names, const char *name);

struct name {
    char text[LONGEST_NAME + 1];
};

struct name city_name(const struct names *names, uint32_t index);

static inline const char *city_text(const struct names *names, uint32_t index)
{
    return names->text + names->starts[index];
}

/* Not hypot, whose last bit depends on the C library. */
static inline double city_distance(struct node a, struct node b)
{
    return sqrt((a.x - b.x) * (a.x - b.x) + (a.y - b.y) * (a.y - b.y));
}

/* GCC takes a function that only prefetches for one with no effect, and drops the call. */
static inline void city_prefetch(const void *address)
{
    __builtin_prefetch(address);
    __asm__ volatile("");
}

enum { LOOK_AHEAD = 8 };

/* For a pass over the legs, whose routes lie in another order. */
static inline void city_prefetch_route(const struct city *city, uint32_t leg)
{
    const uint32_t route = leg < city->leg_count ? city->legs[leg].route : NONE;
    for (size_t at = route; at < (size_t)route + 48 && at < city->routes_size; at += 16)
        city_prefetch(&city->routes[at]);
}

/* The mode on whose links a leg's route is found. */
static inline uint32_t city_routing_mode(const struct leg *leg)
{
    return leg->drives ? leg->mode : CAR;
}

/* The seconds that a type of vehicle needs for an empty link. */
static inline double city_free_time(const struct city *city, uint32_t link, uint32_t vehicle)
{
    const double free_time = city->links[link].free_time;
    return vehicle ? fmax(free_time, city->links[link].length / city->vehicles[vehicle].top_speed)
                   : free_time;
}

/* Comes first. `road_modes` are names with commas. */
void city_set_modes(struct city *city, const char *road_modes);
/* A new type, which is like the standard car. */
void city_add_vehicle(struct city *city);
uint32_t city_add_node(struct city *city, struct node node);
uint32_t city_add_link(struct city *city, struct link link);
/* The leg has no route yet. One marked `first` begins a new person. */
struct leg *city_add_leg(struct city *city, struct leg leg);
/* Appends a link, or the closing NONE, to `routes`, and returns its place. */
uint32_t city_extend_route(struct city *city, uint32_t link);
uint32_t city_extend_routes(struct city *city, const uint32_t *links, size_t count);
/* Fills `in` and `out`. */
void city_index_links(struct city *city);
