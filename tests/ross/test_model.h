/* test_model.h: runs the ROSS models in tests/ross/models. */
#pragma once

#include "support/program.h"

/* The settings spare Open MPI most of its time to start. */
#define QUICK_MPI                                                                                  \
    "export OMPI_MCA_ess_singleton_isolated=1 OMPI_MCA_pml=ob1 ASAN_OPTIONS=detect_leaks=0; "

static inline struct outcome run_test_model(int ranks, const char *name, const char *options)
{
    return shell(QUICK_MPI
                 "start=; [ %d = 1 ] || start='mpi %d'; $start \"$build/tests/ross/models/%s\" %s",
                 ranks, ranks, name, options);
}

/* The value in a line of the statistics, read as a script would. */
static inline double statistic(const char *out, const char *label)
{
    char start[64];
    snprintf(start, sizeof start, "\n\t%-50s ", label);
    EXPECT_CONTAINS(out, start);
    return strtod(strstr(out, start) + strlen(start), NULL);
}

/* A model's lines that start with '@', joined by spaces. */
static inline const char *seen(const struct outcome *run)
{
    static char text[4000];
    size_t length = 0;
    for (const char *at = run->out; (at = strchr(at, '@')) && length < sizeof text - 100; at++)
        length += (size_t)snprintf(text + length, 100, "%s%.*s", length ? " " : "",
                                   (int)MIN(strcspn(at + 1, "\n"), 90), at + 1);
    text[length] = '\0';
    return text;
}
