/* test.h: Check tests that register themselves. Each file is a suite, named by its path, so
 * CK_RUN_SUITE=queue/queue_test runs one file and CK_RUN_CASE=name one test.
 * EBB_TEST_JOBS=N runs N suites at a time. */
#pragma once

#include "base/compiler.h"

#include <check.h>
#include <inttypes.h>
#include <math.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

void test_register(const char *file, const TTest *test, int repeats);
/* Counts the running test as skipped, for want of something. The test must then return. */
void test_skip(const char *test, const char *reason);

/* Runs `repeats` times, with `_i` counting from 0. */
#define TEST_EACH(name, repeats)                                                                   \
    static const TTest *name;                                                                      \
    __attribute__((constructor)) static void register_##name(void)                                 \
    {                                                                                              \
        test_register(__FILE__, name, (int)(repeats));                                             \
    }                                                                                              \
    START_TEST(name)

#define TEST(name) TEST_EACH(name, 1)

/* For inner loops, since Check's own assertions write to a file even when they pass. */
#define EXPECT(condition, ...)                                                                     \
    do {                                                                                           \
        if (!(condition)) {                                                                        \
            ck_abort_msg(__VA_ARGS__);                                                             \
            abort();                                                                               \
        }                                                                                          \
    } while (0)

#define EXPECT_CONTAINS(text, part)                                                                \
    EXPECT(strstr(text, part), "expected '%s' in: %.2000s", part, text)

#define EXPECT_NEAR(value, expected, tolerance)                                                    \
    EXPECT(fabs((double)(value) - (double)(expected)) <= (tolerance), "%s is %.10g, not %.10g",    \
           #value, (double)(value), (double)(expected))
