/* command_line.h: ROSS's options, the model's, and those of ebb's that apply. */
#pragma once

#include "base/buffer.h"

#include <ross.h>

struct command_line {
    bool kps_given, batch_given, interval_given; /* otherwise the tuner decides */
    char **ebb_words;                            /* options for the kernel to read */
    size_t ebb_word_count;
    double report_interval;
    struct buffer remarks; /* for standard output, after the banner */
    FILE *json;            /* under --json=-, what was standard output; otherwise NULL */
};

extern struct command_line command_line;
/* --nkp. No header of ROSS's has it, but models declare it themselves. */
__attribute__((visibility("default"))) extern unsigned nkp_per_pe;

/* Takes the options out of the arguments, and settles the protocol. Ends the job on an error. */
void command_line_read(int *argc, char ***argv);
void command_line_pass_on(const char *format, ...) PRINTF_LIKE(1);
