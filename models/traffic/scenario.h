/* scenario.h: the settings that MATSim's config.xml gives, and the options that override them. */
#pragma once

#include "xml.h"

/* How the time of a leg off the road is estimated. */
struct teleport {
    double speed, beeline_factor;
    double freespeed_factor; /* if above 0: so many times the time of a car on empty roads */
};

enum vehicle_source { VEHICLES_DEFAULT, VEHICLES_BY_MODE, VEHICLES_BY_ID };
enum duration_rule { END_TIME_ELSE_DURATION, EARLIER_OF_BOTH, END_TIME_ONLY };

struct scenario {
    const char *path;                                    /* NULL without a config */
    const char *network, *plans, *facilities, *vehicles; /* NULL if absent */
    const char *modes;                                   /* on the road, with commas */
    double flow_factor, storage_factor, stuck_time, pcu_easing;
    double start_time, end_time;
    bool passing, keep_routes;
    enum vehicle_source vehicle_source;
    enum duration_rule duration_rule;

    struct names keys; /* of the config, as "module.parameter" */
    const char **values;
};

/* Without a path, gives the defaults. */
void scenario_read(struct city *city, struct scenario *scenario, const char *path);
/* NULL if the config does not set it. */
const char *scenario_value(const struct scenario *scenario, const char *key);
/* Leaves the speed and the factor 0 for a mode of which nothing is known. */
struct teleport scenario_teleport(struct city *city, const struct scenario *scenario,
                                  const char *mode);
/* Adds to the notice what the config asks for and ebb does not model. */
void scenario_note_unmodelled(struct city *city, const struct scenario *scenario);
/* Whether a list with commas holds this word. */
bool scenario_lists(const char *list, const char *word);
