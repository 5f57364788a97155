/* run_file.h: XML files that name a model and its options; config/run.xsd is their schema. */
#pragma once

#include "sim/sim.h"

enum { RUN_FILE_FORMAT = 1, RUN_FILE_SIZE_LIMIT = 1 << 20 };

extern const ebb_option RUN_FILE_OPTIONS[];

struct run_file_option {
    char *name, *value;
    long line;
};

/* Starts as {.path = path}. */
struct run_file {
    const char *path;
    char *model; /* NULL if it names none */
    long line;   /* of <run> */
    struct run_file_option *options;
    size_t count;
};

/* All ranks call this together; rank 0 reads. What is wrong refuses the simulation. */
void run_file_read_together(struct run_file *file, ebb_sim *sim);
/* The value of one option, before the others are known; NULL if there is none. */
const char *run_file_peek(const struct run_file *file, const char *name);
/* Once the simulation has its model. */
void run_file_apply(const struct run_file *file, ebb_sim *sim);
/* Puts the file and line in front of the simulation's error. */
void run_file_blame(const struct run_file *file, long line, ebb_sim *sim);
void run_file_destroy(struct run_file *file);

/* Writes the run file that repeats this run, if --save-config asks for one. */
void run_file_save(ebb_sim *sim);
