/* sim.h: a model, its options and its run: what an ebb_sim is. The steps, on all ranks together:
 * sim_create, sim_set_option as often as needed, sim_set_up, sim_run, sim_destroy.
 * After an error the later steps do nothing, so a caller need look only once. */
#pragma once

#include "options/options.h"
#include "sched/run.h"

/* Also the exit status of the program. */
enum sim_status { SIM_OK, SIM_FAILED, SIM_REFUSED };

struct ebb_sim {
    ebb_model model;
    struct options options;
    struct net *net;
    enum sim_status status;
    struct buffer error; /* the same on all ranks */

    enum { STAGE_OPTIONS, STAGE_SETUP, STAGE_RUNNING, STAGE_OVER } stage;
    struct run run; /* from STAGE_SETUP on */
    ebb_lp stand_in;
    struct lp_data *stand_in_data;
    double seconds, cpu_seconds; /* from the first event to the last commit */
};

/* `net` must outlive the simulation. */
ebb_sim *sim_create(const ebb_model *model, struct net *net);
void sim_set_option(ebb_sim *sim, const char *name, const char *text);
/* For an error found before setup, perhaps by this rank alone. */
void sim_refuse(ebb_sim *sim, const char *format, ...) PRINTF_LIKE(2);
void sim_set_up(ebb_sim *sim);
void sim_run(ebb_sim *sim);
void sim_destroy(ebb_sim *sim);
