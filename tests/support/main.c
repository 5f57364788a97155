/* The test runner. Check has no notion of a skipped test, so the counting is done here. */
#include "support/test.h"

#include <stdatomic.h>
#include <sys/mman.h>
#include <sys/wait.h>
#include <unistd.h>

enum { MOST_TESTS = 1000, MOST_JOBS = 256, SECONDS_A_TEST = 120 };

static struct {
    const char *file;
    const TTest *test;
    int repeats;
} registered[MOST_TESTS];
static int registered_count;

/* In memory that the jobs share, and the process that Check forks for each test. */
static struct progress {
    atomic_int next_test, run, failed, skipped;
} * progress;

void test_register(const char *file, const TTest *test, int repeats)
{
    if (registered_count == MOST_TESTS)
        abort();
    registered[registered_count].file = file;
    registered[registered_count].test = test;
    registered[registered_count++].repeats = repeats;
}

void test_skip(const char *test, const char *reason)
{
    printf("SKIPPED %s: %.*s\n", test, (int)strcspn(reason, "\n"), reason);
    progress->skipped++;
}

static bool in_one_suite(int test, int other)
{
    return test >= 0 && other < registered_count &&
           !strcmp(registered[test].file, registered[other].file);
}

static Suite *create_suite(const char *name, int first)
{
    Suite *suite = suite_create(name);
    for (int i = first; in_one_suite(first, i); i++) {
        TCase *test_case = tcase_create(registered[i].test->name);
        tcase_set_timeout(test_case, SECONDS_A_TEST);
        tcase_add_loop_test(test_case, registered[i].test, 0, registered[i].repeats);
        suite_add_tcase(suite, test_case);
    }
    return suite;
}

static void print_failures(SRunner *runner)
{
    TestResult **failures = srunner_failures(runner);
    for (int i = 0; i < srunner_ntests_failed(runner); i++)
        printf("FAILED %s: %s:%d: %s\n", tr_tcname(failures[i]), tr_lfile(failures[i]),
               tr_lno(failures[i]), tr_msg(failures[i]));
    free(failures);
}

static void run_suite(int first)
{
    char name[80];
    const char *path = registered[first].file + strlen("tests/");
    snprintf(name, sizeof name, "%.*s", (int)strlen(path) - 2, path);
    SRunner *runner = srunner_create(create_suite(name, first));
    /* Check's own summary would count the skipped tests as passed. */
    srunner_run_all(runner, getenv("CK_VERBOSITY") ? CK_ENV : CK_SILENT);
    print_failures(runner);
    if (srunner_ntests_run(runner))
        printf("ran %s\n", name);
    progress->run += srunner_ntests_run(runner);
    progress->failed += srunner_ntests_failed(runner);
    srunner_free(runner);
}

/* The job that draws the first test of a suite runs all of it. */
static void run_suites(void)
{
    for (int test; (test = progress->next_test++) < registered_count;)
        if (!in_one_suite(test - 1, test))
            run_suite(test);
}

/* Returns how many jobs died, each of which leaves a suite uncounted. */
static int run_jobs(long jobs)
{
    if (jobs == 1) {
        run_suites();
        return 0;
    }
    for (long job = 0; job < jobs; job++)
        if (fork() == 0) {
            run_suites();
            exit(0);
        }
    int died = 0;
    for (int status; wait(&status) > 0;)
        died += status != 0;
    if (died)
        printf("FAILED: %d of the runner's jobs died\n", died);
    return died;
}

int main(void)
{
    const char *given = getenv("EBB_TEST_JOBS");
    char *end;
    const long jobs = strtol(given && *given ? given : "1", &end, 10);
    if (*end || jobs < 1 || jobs > MOST_JOBS) {
        fprintf(stderr, "EBB_TEST_JOBS takes a whole number from 1 to %d\n", MOST_JOBS);
        return 2;
    }
    progress =
        mmap(NULL, sizeof *progress, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
    if (progress == MAP_FAILED)
        abort();
    setvbuf(stdout, NULL, _IOLBF, 0);

    const int died = run_jobs(jobs);
    printf("%d passed, %d failed, %d skipped\n",
           progress->run - progress->failed - progress->skipped, progress->failed + died,
           atomic_load(&progress->skipped));
    return !progress->run || progress->failed || died;
}
