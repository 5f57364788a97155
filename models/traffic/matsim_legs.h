/* matsim_legs.h: turns the plan that counts into legs: where each is, by what, and how long. */
#pragma once

#include "matsim.h"

/* An activity and the leg after it. Texts are places in the plan's `text`, and 0 if absent. */
struct plan_step {
    long line, leg_line;
    uint32_t type, mode, routing_mode;
    struct site place;
    size_t link_id, facility_id, route, vehicle_id;
    double end_time, duration, travel_time, distance;
    bool has_leg;
};

/* What the notice counts. */
enum plan_note {
    NEVER_LEFT,
    MOVED_TO_ROAD,
    FAR_AWAY,
    OTHER_SYSTEM,
    FORBIDDEN_LINKS,
    NO_VEHICLE_TYPE,
    TIME_ESTIMATED,
    SPEED_GUESSED,
    PLAN_NOTES
};

struct plan {
    struct input *input;
    struct matsim *matsim;
    bool routes_are_nodes;
    struct name person;
    char *vehicles; /* the person's vehicle for each mode, as JSON; or NULL */
    struct plan_step *steps;
    size_t step_count;
    char *text;
    struct words route;
    uint64_t notes[PLAN_NOTES];
};

void matsim_add_legs(struct plan *plan);
/* After the last plan. */
void matsim_note_legs(const struct plan *plan);
