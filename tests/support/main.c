#include "support/test.h"

enum { MOST_TESTS = 1000, SECONDS_A_TEST = 120 };

static struct {
    const char *file;
    const TTest *test;
    int repeats;
} registered[MOST_TESTS];
static int registered_count;

void test_register(const char *file, const TTest *test, int repeats)
{
    if (registered_count == MOST_TESTS)
        abort();
    registered[registered_count].file = file;
    registered[registered_count].test = test;
    registered[registered_count++].repeats = repeats;
}

int main(void)
{
    static char names[MOST_TESTS][80];
    SRunner *runner = srunner_create(NULL);
    Suite *suite = NULL;
    for (int i = 0; i < registered_count; i++) {
        if (!i || strcmp(registered[i].file, registered[i - 1].file) != 0) {
            const char *path = registered[i].file + strlen("tests/");
            snprintf(names[i], sizeof names[i], "%.*s", (int)strlen(path) - 2, path);
            srunner_add_suite(runner, suite = suite_create(names[i]));
        }
        TCase *test_case = tcase_create(registered[i].test->name);
        tcase_set_timeout(test_case, SECONDS_A_TEST);
        tcase_add_loop_test(test_case, registered[i].test, 0, registered[i].repeats);
        suite_add_tcase(suite, test_case);
    }
    srunner_run_all(runner, CK_ENV);
    const bool passed = srunner_ntests_run(runner) && !srunner_ntests_failed(runner);
    srunner_free(runner);
    return !passed;
}
