/* sim.h: a model, its options and its run: what an ebb_sim is. driver/driver.c takes it through its
 * life. After an error the later steps do nothing, so a caller need look only once. */
#pragma once

#include "net/host_copy.h"
#include "options/options.h"
#include "run/run.h"

struct figure {
    char *name;
    double value;
};

struct ebb_sim {
    ebb_model model;    /* has no name until there is one */
    char *model_source; /* its name or its path, as another run would give it */
    struct plug_in_facts plug_in;
    struct options options;
    struct net *net;
    ebb_status status;
    struct buffer error; /* the same on all ranks, from sim_set_up on */

    enum { STAGE_OPTIONS, STAGE_SETUP, STAGE_READY, STAGE_RUNNING, STAGE_OVER } stage;
    struct run run;    /* from STAGE_SETUP on */
    bool in_pause;     /* of the model's */
    bool with_program; /* between the calls with which a program of the user's drives it */
    void *shared;
    struct buffer shared_blocks; /* all that ebb_share has returned, for wrong calls too */
    struct host_copies inputs;   /* from ebb_share_input */
    uint32_t first_version;      /* the model's, when the run began */
    ebb_lp stand_in;
    double seconds, cpu_seconds; /* from the first event to the last commit */

    struct tallies tallies; /* of all ranks, at the end */
    struct levels levels;   /* the same */
    double measured_until;  /* the time that they stand at */
    struct figure *figures;
    size_t figure_count;
    struct map figure_places; /* see results.c */

    FILE *text_stream;     /* takes the text that no file does */
    struct driver *driver; /* the layers above keep their own state there */
};

/* Takes over the transport, which is NULL for a process on its own. */
ebb_sim *sim_create(struct transport *transport);
/* Adds options other than the model's. */
void sim_declare(ebb_sim *sim, const ebb_option *table);
void sim_set_model(ebb_sim *sim, const ebb_model *model);
void sim_set_option(ebb_sim *sim, const char *name, const char *text);
/* Does nothing to an --end that was given. */
void sim_set_default_end(ebb_sim *sim, double end);
/* For an error found before setup, perhaps by this rank alone. The first returns where to write
 * it, or NULL if there is one already. */
struct buffer *sim_start_refusal(ebb_sim *sim);
void sim_refuse(ebb_sim *sim, const char *format, ...) PRINTF_LIKE(2);
/* Gives every rank the error of the lowest that has one. Returns whether all is well. */
bool sim_agree_on_error(ebb_sim *sim);
/* Runs the model's setup, and lays out its LPs. */
void sim_set_up_together(ebb_sim *sim, const struct settings *settings);
/* Makes an error of the run the simulation's, with that status. Returns whether all is well. */
bool sim_agree_on_run_error(ebb_sim *sim, ebb_status status);
/* Starts a call that all ranks must make. Returns whether they have, and none has failed. */
bool sim_meet_together(ebb_sim *sim, enum joint_call call);
/* Before setup, which a refused simulation never has: a stand-in that takes any call, to no effect.
 */
void sim_make_idle_stand_in(ebb_sim *sim);
/* Before the stand-in is lent out again, which is for it what a new handler is for an LP. */
void sim_renew_stand_in(ebb_sim *sim, double now);
/* The last call into the model. */
void sim_clean_up_model(ebb_sim *sim);
void sim_destroy(ebb_sim *sim);

/* The file that an option names. No value and "-" are the `text_stream`. */
ebb_file *sim_add_output(ebb_sim *sim, const char *option);
