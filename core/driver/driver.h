/* driver.h: the life of a simulation, for the ebb program, for ebb_create and for the ROSS shim.
 * driver.c tells it in order. After an error the later steps do nothing. */
#pragma once

#include "checkpoint/checkpoint.h"
#include "checkpoint/marks.h"
#include "report/write.h"

struct driver {
    void *plug_in; /* NULL unless the model came from one */
    bool set_up_was_tried;
    struct checkpoints checkpoints;
    struct marks marks;
    struct controller *controller; /* NULL if it would have nothing to decide */
    struct reports reports;
    bool report_is_lent;        /* ebb_report has returned its text */
    struct buffer lent_reports; /* pointers to earlier such texts, which last until the close */
};

/* Makes a simulation with its model and options. If nothing names a model, it has none. */
ebb_sim *driver_open_together(const ebb_model *model, int count, const char *const *words,
                              struct transport *transport);
/* The steps up to the first event. Does nothing a second time. */
void driver_set_up_together(ebb_sim *sim);
/* Runs on until all events before `time` have committed, or until the run ends. */
void driver_run_until_together(ebb_sim *sim, double time);
/* Runs on to the end, and makes the reports. */
void driver_run_together(ebb_sim *sim, enum audience audience);
/* Returns the number of the new mark, or -1. */
int driver_mark_together(ebb_sim *sim);
void driver_rewind_together(ebb_sim *sim, int mark);
void driver_close(ebb_sim *sim);
